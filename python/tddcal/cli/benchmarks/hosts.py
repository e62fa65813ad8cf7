# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `tracker` and `ap`, as people run them, with full queues both ways."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache, lru_cache, partial
from itertools import chain, count
from typing import NamedTuple

from ...errors import RunError
from ...running.radio.virtual import VirtualAir
from ...scenario import Scenario, load_scenario
from .case import Case, Measure, Unavailable
from .host_process import Host
from .recorded_network import Recording, record
from .replayed_hosts import SETTLING_SLOTS, Figures, replay_to_radio, replay_to_tracker

_SETTLING_SECONDS = 0.3
_LOWER_SPEEDS, _KEEPING_UP_PERCENT = (1 / 2, 1 / 4, 1 / 8), 5
_STURDY_MODULATION = "qpsk-1/2"  # `auto` loses some blocks on purpose


class Size(NamedTuple):
    aps: int
    ues: int
    mhz: int

    def scenario(self) -> Scenario:
        return load_scenario(
            "nr", aps=self.aps, ues=self.ues, bandwidth_mhz=self.mhz, traffic="packets"
        )


@lru_cache(1)
def _recording(size: Size, slots: int) -> Recording:
    return record(size.scenario().replace(slots=slots))


@cache
def _replayed(size: Size, slots: int, host: str, run: int, speed: float = 1) -> Figures:
    """Each run serves several cases."""
    recording = _recording(size, slots)
    if host == "tracker":
        return replay_to_tracker(recording, speed)
    return replay_to_radio(recording, speed, is_ue=host == "UE")


def _keeping_up(size: Size, slots: int, host: str, run: int) -> Figures:
    """A host that falls behind skips work, so its load counts only at a speed that it can hold."""
    tries = chain(
        [_replayed(size, slots, host, run)],
        (_replayed(size, slots, host, run, speed) for speed in _LOWER_SPEEDS),
    )
    for figures in tries:
        if figures.late_percent < _KEEPING_UP_PERCENT:
            return figures
    raise Unavailable(f"it is late even at {_LOWER_SPEEDS[-1]:g} of real time")


@cache
def sent_again_percent(s: Scenario, seconds: float) -> float:
    """Of the packets both ways, with all hosts on one virtual air, which waits for them."""
    with ExitStack() as stack:
        air = stack.enter_context(closing(VirtualAir(s)))
        air.run_until(0)
        tracker = Host(stack, "tracker", s, "--air", air.port(), "--bind", "tcp://127.0.0.1:0")
        peers = ("--air", air.port(), "--connect", tracker.status()["address"])
        names = [*range(s.aps), *(f"ue{ue}" for ue in range(s.ues))]
        radios = [Host(stack, "ap", s, *peers, "--index", name) for name in names]

        def counts_after(seconds: float) -> list[int]:
            air.run_until(air.seconds() + seconds)
            ends = [*tracker.status()["ues"], *(ue.status() for ue in radios[s.aps :])]
            return [sum(end[f"{n}_packets"] for end in ends) for n in ("sent_again", "delivered")]

        for host in radios:
            host.status()
        first, last = counts_after(_SETTLING_SECONDS), counts_after(seconds)
    if last[1] == first[1]:
        raise RunError("the benchmark's hosts have carried no packet")
    return 100 * (last[0] - first[0]) / (last[1] - first[1])


class _Figure(NamedTuple):
    title: str
    peer: str
    unit: str
    whole: float
    read: Callable[[Figures], float]


_LOAD = _Figure("load", "one core", "cores", 1, lambda run: sum(run.cores.values()))
_THREAD = _Figure("busiest thread", "one core", "cores", 1, lambda run: max(run.cores.values()))
_LATE = _Figure("late", "all periods", "%", 100, lambda run: run.late_percent)
_RATE = _Figure("to one AP", "1 Gbit/s", "Mbit/s", 1000, lambda run: run.fronthaul_mbps)
_PRESET, _LARGE, _WIDE = Size(4, 2, 10), Size(8, 4, 10), Size(4, 2, 20)
_TARGETS: dict[tuple[Size, str], dict[_Figure, float | None]] = {
    (_PRESET, "tracker"): {_LOAD: 1, _THREAD: 0.7, _LATE: 0.001, _RATE: None},
    (_PRESET, "AP"): {_LOAD: 0.7, _LATE: 0.001},
    (_PRESET, "UE"): {_LOAD: 1.2, _LATE: 0.001},
    (_LARGE, "tracker"): {_LOAD: 2, _THREAD: 0.7, _LATE: None},
    (_WIDE, "tracker"): {_LOAD: None, _LATE: None},
    (_WIDE, "AP"): {_LOAD: 1.3, _LATE: 0.001},
    (_WIDE, "UE"): {_LOAD: None, _LATE: None},
}


def cases(scale: float) -> list[Case]:
    slots = SETTLING_SLOTS + int(100 + 400 * scale)

    def sides(size: Size, host: str, figure: _Figure) -> tuple[Measure, Measure]:
        runs, replay = count(), _replayed if figure is _LATE else _keeping_up
        return lambda: figure.read(replay(size, slots, host, next(runs))), lambda: figure.whole

    def losses() -> tuple[Measure, Measure]:
        s = _PRESET.scenario().replace(modulation=_STURDY_MODULATION)
        return partial(sent_again_percent, s, 0.2 + 0.3 * scale), lambda: 100

    found = [
        Case(
            "Host {}, {} x {} at {} MHz, {}".format(host, *size, figure.title),
            figure.peer,
            figure.unit,
            partial(sides, size, host, figure),
            target,
            at_most=True,
        )
        for (size, host), targets in _TARGETS.items()
        for figure, target in targets.items()
    ]
    return [
        *found,
        Case("All hosts, packets sent again", "all packets", "%", losses, 0.01, at_most=True),
    ]
