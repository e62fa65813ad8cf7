# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands `tracker` and `ap`, as people run them, with full queues both ways.

They share a virtual air that waits for them, so their processor time can be found on a computer
that could not run them all in real time.
"""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache, partial
from typing import Any, NamedTuple

from ...errors import RunError
from ...running.load import Thread, spent_between, thread_seconds
from ...running.radio.virtual import VirtualAir
from ...scenario import load_scenario
from .case import Case, Measure

_MAIN = "import sys; from gnuradio.tddcal.cli import main; sys.exit(main(sys.argv[1:]))"
_PATIENCE_SECONDS = 120  # for a host's next status
_SETTLING_SECONDS = 0.4  # to lock, and to find the modulation


class Size(NamedTuple):
    aps: int
    ues: int
    mhz: int


class _Host:
    """A `tddcal` process, and the newest status that it has printed."""

    def __init__(self, stack: ExitStack, *arguments: object) -> None:
        line = [sys.executable, "-c", _MAIN, *map(str, arguments), "--json"]
        self.process = stack.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE))
        self._newest, self._count, self._printed = b"", 0, threading.Condition()
        self._reader = threading.Thread(target=self._read)
        self._reader.start()
        stack.callback(self._reader.join)
        stack.callback(self.process.kill)

    def _read(self) -> None:
        for line in self.process.stdout or ():
            if b"waiting_for" not in line:
                with self._printed:
                    self._newest, self._count = line, self._count + 1
                    self._printed.notify()

    def status(self) -> Any:
        """One that was made after this call."""
        with self._printed:
            wanted = self._count + 2
            if not self._printed.wait_for(lambda: self._count >= wanted, _PATIENCE_SECONDS):
                raise RunError("a host of the benchmark has stopped")
            return json.loads(self._newest)


class Figures(NamedTuple):
    """Each load is by thread, in processor seconds for each second of the radios' time."""

    tracker: dict[Thread, float]
    ap: dict[Thread, float]
    ue: dict[Thread, float]
    fronthaul_mbps: float  # of one AP, down
    failed_percent: float  # of the tries to send a packet, both ways
    downlink_mbps: float  # of all UEs


def _load(host: _Host, before: dict[Thread, float], air: float, wall: float) -> dict[Thread, float]:
    """The main thread only prints the status, and does that by the wall's clock."""
    spent = spent_between(before, thread_seconds(host.process.pid))
    return {
        thread: seconds / (wall if thread.id == host.process.pid else air)
        for thread, seconds in spent.items()
    }


def _counts(tracker: _Host, ap: _Host, ues: list[_Host]) -> list[float]:
    """So far: packets sent again, those delivered, and an AP's slots and its Mbit/s in all."""
    ends, status = [*tracker.status()["ues"], *(ue.status() for ue in ues)], ap.status()
    totals = [sum(end[f"{name}_packets"] for end in ends) for name in ("sent_again", "delivered")]
    return [*totals, status["slots"], status["slots"] * status["fronthaul_down_bps"] / 1e6]


@cache
def measure_hosts(size: Size, seconds: float) -> Figures:
    scenario = load_scenario("nr", aps=size.aps, ues=size.ues, bandwidth_mhz=size.mhz)
    with ExitStack() as stack:
        air = stack.enter_context(closing(VirtualAir(scenario)))
        air.run_until(0)
        network = ("nr", "--aps", size.aps, "--ues", size.ues, "--bandwidth-mhz", size.mhz)
        common = (*network, "--traffic", "packets", "--air", air.port())
        tracker = _Host(stack, "tracker", *common, "--bind", "tcp://127.0.0.1:0")
        radio = partial(_Host, stack, "ap", *common, "--connect", tracker.status()["address"])
        aps = [radio("--index", ap) for ap in range(size.aps)]
        ues = [radio("--index", f"ue{ue}") for ue in range(size.ues)]
        for host in aps + ues:
            host.status()
        air.run_until(air.seconds() + _SETTLING_SECONDS)

        timed = (tracker, aps[-1], ues[0])
        first = _counts(tracker, aps[-1], ues)
        marks, started = [thread_seconds(host.process.pid) for host in timed], time.monotonic()
        air.run_until(air.seconds() + seconds)
        wall = time.monotonic() - started
        loads = [_load(*each, seconds, wall) for each in zip(timed, marks, strict=True)]
        last = _counts(tracker, aps[-1], ues)
        again, delivered, slots, rates = (b - a for a, b in zip(first, last, strict=True))
        if not delivered:
            raise RunError("the benchmark's hosts have carried no packet")
        return Figures(
            loads[0],
            loads[1],
            loads[2],
            rates / slots,
            100 * again / (again + delivered),
            sum(end["downlink"]["rate_bps"] for end in tracker.status()["ues"]) / 1e6,
        )


def cases(scale: float) -> list[Case]:
    def case(
        size: Size,
        title: str,
        figure: Callable[[Figures], float],
        target: float | None,
        peer: tuple[str, str, float] = ("one core", "cores", 1.0),
    ) -> Case:
        def prepare() -> tuple[Measure, Measure]:
            return lambda: figure(measure_hosts(size, 0.5 + scale)), lambda: peer[2]

        name = "Hosts, {} x {} at {} MHz: ".format(*size) + title
        return Case(name, *peer[:2], prepare, target, at_most=True)

    preset, large, wide = Size(4, 2, 10), Size(8, 4, 10), Size(4, 2, 20)
    return [
        case(preset, "tracker", lambda run: sum(run.tracker.values()), 1),
        case(preset, "its busiest thread", lambda run: max(run.tracker.values()), 0.7),
        case(preset, "an AP", lambda run: sum(run.ap.values()), 0.7),
        case(preset, "a UE", lambda run: sum(run.ue.values()), 1.2),
        case(
            preset, "fronthaul", lambda run: run.fronthaul_mbps, None, ("1 Gbit/s", "Mbit/s", 1e3)
        ),
        case(preset, "sent again", lambda run: run.failed_percent, 0.01, ("all tries", "%", 100.0)),
        case(large, "tracker", lambda run: sum(run.tracker.values()), 2),
        case(large, "its busiest thread", lambda run: max(run.tracker.values()), 0.7),
        case(wide, "tracker", lambda run: sum(run.tracker.values()), None),
        case(wide, "an AP", lambda run: sum(run.ap.values()), 1.3),
        case(wide, "a UE", lambda run: sum(run.ue.values()), None),
    ]
