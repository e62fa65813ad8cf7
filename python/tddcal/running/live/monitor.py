# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes the hosts' statuses, and keeps the lab's."""

import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...results import plain
from ...scenario import Scenario
from ..silence import SILENT_SECONDS, AwakeClock
from .events import Event, EventFinder, EventLog
from .faults import faults_of
from .merging import RADIO, TRACKER, Sources
from .status import HostStatus, LabAp, LabHost, LabStatus, Problem, utc_now

_STARTING_SECONDS = 30  # at most
_STALE_SECONDS = 2
_UNHEARD = Problem("it has not reported yet", "if that lasts, see its messages")
_SILENT = Problem("it has stopped reporting", "check its computer, and the way to it")
_RETURNING = "it is being started again; if this repeats, see its messages"


class _LockShares:
    """Each AP's time in lock, since the first lock of any."""

    def __init__(self) -> None:
        self._locked_seconds: dict[int, float] = defaultdict(float)
        self._seconds, self._at = 0.0, 0.0
        self._was_locked: set[int] = set()

    def add(self, aps: Sequence[LabAp], now: float) -> list[LabAp]:
        step, self._at = max(now - self._at, 0), now
        for ap in self._was_locked:
            self._locked_seconds[ap] += step
        self._seconds += step if self._locked_seconds else 0
        self._was_locked = {ap.ap for ap in aps if ap.locked}
        return [replace(ap, locked_share=self._share(ap)) for ap in aps]

    def _share(self, ap: LabAp) -> float:
        return (
            self._locked_seconds.get(ap.ap, 0) / self._seconds if self._seconds else 1.0 * ap.locked
        )


class Monitor:
    """Any thread may call it.

    Args:
        scenario: The lab's.
        is_virtual: Whether its radios are.
        hosts: Those whose statuses are expected: "tracker", "AP 0", "UE 0", or "radio" for a whole
            network in one process.

    Attributes:
        status: As of the last `look`.
        wants_calibration: What the page's switch was last set to.
    """

    def __init__(self, scenario: Scenario, is_virtual: bool, hosts: Sequence[str]) -> None:
        self.scenario, self.is_virtual, self.hosts = scenario, is_virtual, list(hosts)
        self.wants_calibration = True
        self._lock, self._clock = threading.RLock(), AwakeClock()
        self._heard: dict[str, tuple[HostStatus, float]] = {}
        self._ended: dict[str, Problem] = {}
        self._wanted_ues = {int(name[3:]) for name in hosts if name.startswith("UE ")}
        self._is_starting = True
        self._log, self._shares = EventLog(), _LockShares()
        self._finder = EventFinder(self._log)
        self.look()

    def take(self, host: str, status: object) -> None:
        """A host's status, or the dictionary that it prints with --json."""
        with self._lock:
            self._heard[host] = plain(status), self._clock.now()
            self._ended.pop(host, None)

    def ended(self, host: str, cause: str) -> None:
        with self._lock:
            self._heard.pop(host, None)
            problem = Problem.of(cause)
            self._ended[host] = replace(problem, remedy=problem.remedy or _RETURNING)
            self._is_starting = False
            self.look()

    def restarted(self, host: str) -> None:
        with self._lock:
            self._log.add("restarted", host, self._ended.get(host, _SILENT).cause)
            if host not in self.hosts:  # no status will tell that it is back
                self._ended.pop(host, None)

    def look(self) -> LabStatus:
        """Call it several times a second."""
        with self._lock:
            now = self._clock.now()
            fresh = {
                host: status
                for host, (status, at) in self._heard.items()
                if host in self.hosts and now - at <= SILENT_SECONDS
            }
            self.status, self._looked_at = self._merged(fresh, now), time.monotonic()
            self._finder.look(self.status, fresh.get(TRACKER, {}).get("refusals", []), now)
            return self.status

    def finish(self) -> None:
        """Logs what still waits for its cause."""
        with self._lock:
            self._finder.finish()

    def is_stale(self) -> bool:
        """Whether the looks have ceased. A command may take long until its first status."""
        if self.is_virtual and RADIO in self.hosts:  # it looks by the air's clock, however slow
            return False
        return bool(self._heard) and time.monotonic() > self._looked_at + _STALE_SECONDS

    def events_after(self, number: int) -> list[Event]:
        with self._lock:
            return self._log.after(number)

    def event_counts(self) -> dict[str, int]:
        with self._lock:
            return dict(self._log.counts)

    def _merged(self, fresh: dict[str, HostStatus], now: float) -> LabStatus:
        s, names = self.scenario, dict.fromkeys([*self.hosts, *self._ended])
        missing = {
            host: self._ended.get(host) or (_SILENT if host in self._heard else _UNHEARD)
            for host in names
            if host not in fresh
        }
        sources = Sources(s, fresh, missing)
        central, ues = sources.central, sources.ues()
        self._wanted_ues |= {ue.ue for ue in ues if ue.connected or RADIO in fresh}
        # On a virtual air, a run in one process then gives the same shares on any machine.
        seconds = fresh.get(RADIO, {}).get("seconds", 0) if RADIO in names else now
        slot = central.get("slot")
        lab = LabStatus(
            time=utc_now(),
            name=s.name,
            starting=False,
            calibrating=central.get("calibrating"),
            radio_seconds=None if slot is None else slot * s.slot_samples / s.sample_rate,
            faults=[],
            aps=self._shares.add(sources.aps(), seconds),
            ues=ues,
            hosts=[
                LabHost(name=host, problem=missing.get(host), load=fresh.get(host, {}).get("load"))
                for host in names
            ],
            edges=central.get("edges", []),
        )
        faults = faults_of(lab, fresh, self._wanted_ues, self.is_virtual)
        is_complete = not any(each.problem for each in lab.aps) and all(
            ue.connected for ue in ues if ue.ue in self._wanted_ues
        )
        self._is_starting &= (bool(missing) or not is_complete) and now < _STARTING_SECONDS
        return replace(lab, starting=self._is_starting, faults=faults)
