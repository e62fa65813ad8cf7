# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a process keeps up with its radios, and what to change if it does not."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ..scenario import Design

_WINDOW_SECONDS = 0.5  # of the radios' time
_FULL = 0.9  # of a core; a thread that has fallen behind gets no more than one
_MOST_LATE_SHARE = 0.01
_AIR_THREAD = "virtual_air"  # real radios would have none


class Thread(NamedTuple):
    id: int
    name: str


class ProcessorTimes(NamedTuple):
    """What each living thread of a process has taken so far, in seconds."""

    process: int
    threads: dict[Thread, float]
    wall: float

    @classmethod
    def of(cls, process: int) -> "ProcessorTimes":
        ticks, found = os.sysconf("SC_CLK_TCK"), {}
        for folder in Path(f"/proc/{process}/task").iterdir():
            with suppress(OSError):  # it has ended meanwhile
                line = (folder / "stat").read_text(errors="replace")
                name, _, fields = line.partition("(")[2].rpartition(")")
                user, system = map(int, fields.split()[11:13])
                found[Thread(int(folder.name), name)] = (user + system) / ticks
        return cls(process, found, time.monotonic())

    def cores_since(self, before: "ProcessorTimes", radio_seconds: float) -> dict[Thread, float]:
        """The main thread only shows the status, which it does by the wall's clock."""
        earlier = {thread.id: spent for thread, spent in before.threads.items()}  # names may change
        return {
            thread: (spent - earlier.get(thread.id, 0))
            / (self.wall - before.wall if thread.id == self.process else radio_seconds)
            for thread, spent in self.threads.items()
        }


class Timeliness(NamedTuple):
    """Of some radios, lately."""

    slack_s: float | None  # the least by which a burst was ready before its time
    late_share: float  # late bursts and grids, underflows and overflows, for each slot


def worst_of(all_radios: list[Timeliness]) -> Timeliness:
    slacks = [each.slack_s for each in all_radios if each.slack_s is not None]
    late = max((each.late_share for each in all_radios), default=0)
    return Timeliness(min(slacks, default=None), late)


@dataclass(frozen=True, kw_only=True)
class Load:
    """Of one process, lately. Cores are processor seconds for each second of the radios' time."""

    cores: float
    virtual_cores: float  # beside those, for virtual radios' drivers, and their air if it is here
    available_cores: int
    busiest_thread: str
    busiest_thread_cores: float
    slack_s: float | None
    late_share: float
    advice: str | None  # if it cannot keep up


class _Mark(NamedTuple):
    slot: int
    times: ProcessorTimes
    virtual_s: float


class LoadMeter:
    """For this process. `is_central` tells whether it has the central node."""

    def __init__(self, design: Design, is_central: bool) -> None:
        self.newest: Load | None = None
        self._remedy = design.waveform.less_work(is_central)
        self._slot_seconds = design.slot_seconds
        self._start: _Mark | None = None

    @property
    def has_started(self) -> bool:
        return self._start is not None

    def forget(self) -> None:
        """For when the radios are silent, since a load is measured against their time."""
        self.newest = self._start = None

    def is_due(self, slot: int, virtual_s: float = 0) -> bool:
        """Whether a window has passed, by the radios' count.

        `virtual_s` is what virtual radios' drivers have taken so far, in this process's threads.
        """
        if slot > 0 and (self._start is None or slot < self._start.slot):
            self._start = _Mark(slot, ProcessorTimes.of(os.getpid()), virtual_s)
        return self._start is not None and self._seconds_to(slot) >= _WINDOW_SECONDS

    def measure(self, slot: int, radios: Timeliness, virtual_s: float = 0) -> None:
        """Ends a window that is due, and begins the next."""
        assert self._start
        now, available = ProcessorTimes.of(os.getpid()), len(os.sched_getaffinity(0))
        threads = now.cores_since(self._start.times, self._seconds_to(slot))
        air = sum(threads.pop(each) for each in list(threads) if each.name == _AIR_THREAD)
        drivers = (virtual_s - self._start.virtual_s) / self._seconds_to(slot)
        busiest, cores = max(threads, key=threads.__getitem__), sum(threads.values())
        advice = None
        if threads[busiest] > _FULL:
            advice = f"one thread needs a whole core or more; {self._remedy}"
        elif cores > _FULL * available:
            advice = f"it needs all of its cores or more; {self._remedy}"
        elif radios.late_share > _MOST_LATE_SHARE:
            advice = (
                f"{radios.late_share:.0%} of the slots are late; raise lead_time_s and"
                f" latency_slots, stop other programs, or {self._remedy}"
            )
        self._start = _Mark(slot, now, virtual_s)
        self.newest = Load(
            cores=max(cores - drivers, 0),
            virtual_cores=air + drivers,
            available_cores=available,
            busiest_thread=busiest.name,
            busiest_thread_cores=threads[busiest],
            advice=advice,
            **radios._asdict(),
        )

    def _seconds_to(self, slot: int) -> float:
        assert self._start
        return (slot - self._start.slot) * self._slot_seconds
