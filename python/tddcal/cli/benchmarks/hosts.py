# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `tracker` and `ap`, as people run them, with full queues both ways."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache, lru_cache, partial
from statistics import fmean
from typing import NamedTuple

from ...errors import RunError
from ...running.radio.virtual import VirtualAir
from ...scenario import Scenario, load_scenario
from .bare_thread import has_priority
from .case import Case, Measure, Unavailable
from .host_process import Host
from .recorded_network import Recording, record
from .replayed_hosts import SETTLING_SLOTS, Figures, replay_to_radio, replay_to_tracker

_SETTLING_SECONDS = 0.3
_LEAST_BARE_PERCENT = 0.05  # so that a host may always be late in 0.1 %
_SPEEDS, _KEEPING_UP_PERCENT = (1, 2 / 3, 1 / 2, 1 / 4, 1 / 8), 5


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
def _replayed(size: Size, slots: int, host: str, speed: float) -> Figures:
    """One run serves all cases and rounds. At true speed, lateness is the mean of three."""
    replay = (
        replay_to_tracker if host == "tracker" else partial(replay_to_radio, is_ue=host == "UE")
    )
    runs = [replay(_recording(size, slots), speed) for _ in range(3 if speed == 1 else 1)]
    return sorted(runs, key=lambda run: run.late_percent)[len(runs) // 2]._replace(
        late_percent=fmean(run.late_percent for run in runs),
        bare_late_percent=fmean(run.bare_late_percent for run in runs),
    )


def _speed_held(size: Size, slots: int, host: str) -> float:
    """A host that falls behind skips work, so its load counts only at a speed that it can hold."""
    for speed in _SPEEDS:
        if _replayed(size, slots, host, speed).skipped_percent < _KEEPING_UP_PERCENT:
            return speed
    raise Unavailable(f"it falls behind even at {_SPEEDS[-1]:g} of real time")


@cache
def retransmitted_percent(s: Scenario, seconds: float) -> float:
    """Of the packets both ways, with all hosts on one virtual air, which waits for them."""
    with ExitStack() as stack:
        air = stack.enter_context(closing(VirtualAir(s, held=True)))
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
    whole: float  # the peer's; for lateness, the least
    read: Callable[[Figures, float], float]  # of a run, and its speed


_LOAD = _Figure("load", "one core", "cores", 1, lambda run, _: sum(run.cores.values()))
_THREAD = _Figure("busiest thread", "one core", "cores", 1, lambda run, _: max(run.cores.values()))
_VIRTUAL = _Figure(
    "of that, virtual USRP", "one core", "cores", 1, lambda run, _: run.virtual_cores
)
_LATE = _Figure("late", "a bare thread", "%", _LEAST_BARE_PERCENT, lambda run, _: run.late_percent)
_SPEED = _Figure("speed held", "real time", "×", 1, lambda _, speed: speed)
_RATE = _Figure("to one AP", "1 Gbit/s", "Mbit/s", 1000, lambda run, _: run.fronthaul_mbps)
_PRESET, _LARGE, _WIDE = Size(4, 2, 10), Size(8, 4, 10), Size(4, 2, 20)
_TARGETS: dict[tuple[Size, str], dict[_Figure, float | None]] = {
    (_PRESET, "tracker"): {_SPEED: None, _LOAD: 1, _THREAD: 0.7, _LATE: 2, _RATE: None},
    (_PRESET, "AP"): {_SPEED: None, _LOAD: 0.7, _VIRTUAL: None, _LATE: 2},
    (_PRESET, "UE"): {_SPEED: None, _LOAD: 1.2, _VIRTUAL: None, _LATE: 2},
    (_LARGE, "tracker"): {_SPEED: None, _LOAD: 2, _THREAD: 0.7},
    (_WIDE, "tracker"): {_SPEED: None, _LOAD: None},
    (_WIDE, "AP"): {_SPEED: None, _LOAD: 1.3, _VIRTUAL: None, _LATE: 2},
    (_WIDE, "UE"): {_SPEED: None, _LOAD: None, _VIRTUAL: None, _LATE: 2},
}


def cases(scale: float) -> list[Case]:
    slots = SETTLING_SLOTS + int(100 + 1400 * scale**2)

    def sides(size: Size, host: str, figure: _Figure) -> tuple[Measure, Measure]:
        speed = 1 if figure is _LATE else _speed_held(size, slots, host)
        run = _replayed(size, slots, host, speed)
        theirs = max(figure.whole, run.bare_late_percent) if figure is _LATE else figure.whole
        return lambda: figure.read(run, speed), lambda: theirs

    def losses() -> tuple[Measure, Measure]:
        s = _PRESET.scenario().replace(modulation="careful")
        return partial(retransmitted_percent, s, 0.5 + 1.5 * scale), lambda: 100

    unhurried = "" if has_priority() else ", with no real-time priority"
    found = [
        Case(
            "Host {}, {} x {} at {} MHz, {}".format(host, *size, figure.title),
            figure.peer + unhurried * (figure is _LATE),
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
