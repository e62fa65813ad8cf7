# SPDX-License-Identifier: GPL-3.0-or-later
"""What has happened between one status of a lab and the next."""

import logging
import math
from collections import Counter, deque
from dataclasses import dataclass

from .merging import TRACKER
from .status import SWITCHED_OFF, LabAp, LabHost, LabStatus, LabUe, Problem, utc_now

_LOGGER = logging.getLogger("tddcal.events")

_WORDS = {
    "joined": "joined",
    "left": "left",
    "locked": "locked",
    "lost": "lost its lock",
    "restarted": "was restarted",
    "gain_stepped": "stepped its gain",
    "late": "is late",
    "refused": "refused a host",
    "switched_off": "was switched off",
    "switched_on": "was switched on",
}
KINDS = tuple(_WORDS)
_WARNINGS = ("left", "lost", "restarted", "late", "refused", "switched_off")
_KEPT_EVENTS = 200
_CAUSE_SECONDS = 1  # within which the cause of a lost lock shows, such as a host that has died
_LATE_PAUSE_SECONDS = 60  # without lateness, after which more of it is news


@dataclass(frozen=True, kw_only=True)
class Event:
    number: int  # from 1
    time: str
    kind: str
    subject: str
    cause: str
    message: str
    is_warning: bool


class EventLog:
    """Logs each event once. The record's attribute `event` is the `Event`.

    Attributes:
        newest: The last few hundred, oldest first.
        counts: Of all, by kind.
    """

    def __init__(self) -> None:
        self.newest: deque[Event] = deque(maxlen=_KEPT_EVENTS)
        self.counts: Counter[str] = Counter()

    def add(self, kind: str, subject: str, cause: str, time: str | None = None) -> None:
        self.counts[kind] += 1
        cause = "".join(each if each.isprintable() else " " for each in cause)
        event = Event(
            number=self.counts.total(),
            time=time or utc_now(),
            kind=kind,
            subject=subject,
            cause=cause,
            message=f"{subject} {_WORDS[kind]}: {cause}",
            is_warning=kind in _WARNINGS,
        )
        self.newest.append(event)
        level = logging.WARNING if event.is_warning else logging.INFO
        _LOGGER.log(level, "%s", event.message, extra={"event": event})

    def after(self, number: int) -> list[Event]:
        return [each for each in self.newest if each.number > number]


@dataclass
class _Loss:
    """Of a lock, not yet logged."""

    time: str
    due: float
    problem: Problem


class EventFinder:
    """Compares each status with what it has logged so far."""

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._present: set[str] = set()
        self._locked: set[str] = set()
        self._losses: dict[str, _Loss] = {}
        self._gains_db: dict[str, float] = {}
        self._late_at: dict[str, float] = {}
        self._refusals: list[str] = []
        self._calibrating = True

    def look(self, lab: LabStatus, refusals: list[str], now: float) -> None:
        """`refusals` are the tracker's latest, and `now` is in seconds."""
        if lab.calibrating not in (None, self._calibrating):
            self._calibrating = not self._calibrating
            kind = "switched_on" if self._calibrating else "switched_off"
            self._log.add(kind, "calibration", "by the live page")
        for cause in refusals:
            if cause not in self._refusals:
                self._log.add("refused", TRACKER, cause)
        self._refusals = refusals
        for host in lab.hosts:
            if not host.name.startswith(("AP ", "UE ")) and len(lab.hosts) > 1:
                self._presence(host.name, host.problem, "it gives its status")
            if host.name != TRACKER or len(lab.hosts) == 1:  # it only repeats its worst radio's
                self._lateness(host, now)
        for ap in lab.aps:
            self._ap(ap, lab.time, now)
        for ue in lab.ues:
            self._ue(ue)

    def finish(self) -> None:
        for name in list(self._losses):
            self._log_loss(name)

    def _presence(self, name: str, why_away: Problem | None, why_here: str) -> None:
        if why_away and name in self._present:
            self._present.remove(name)
            self._gains_db.pop(name, None)
            self._log.add("left", name, why_away.cause)
        elif not why_away and name not in self._present:
            self._present.add(name)
            self._log.add("joined", name, why_here)

    def _ap(self, ap: LabAp, time: str, now: float) -> None:
        name = f"AP {ap.ap}"
        self._presence(name, None if ap.present else ap.problem, "its radio runs")
        self._gain(name, ap.rx_gain_db)
        if not ap.present or ap.problem == SWITCHED_OFF:  # that is the event
            self._locked.discard(name)
            self._losses.pop(name, None)
        elif not ap.problem and name not in self._locked:
            self._log_loss(name)
            self._locked.add(name)
            self._log.add(
                "locked", name, f"its predicted error is {ap.predicted_error_deg or 0:.1f}°"
            )
        elif ap.problem and name in self._locked:
            self._locked.remove(name)
            self._losses[name] = _Loss(time, now + _CAUSE_SECONDS, ap.problem)
        elif ap.problem and name in self._losses and now >= self._losses[name].due:
            self._losses[name].problem = ap.problem
            self._log_loss(name)

    def _log_loss(self, name: str) -> None:
        if loss := self._losses.pop(name, None):
            self._log.add("lost", name, loss.problem.cause, loss.time)

    def _ue(self, ue: LabUe) -> None:
        name = f"UE {ue.ue}"
        self._presence(name, ue.problem, "its link is up" if ue.downlink else "it hears the APs")
        self._gain(name, ue.rx_gain_db if ue.connected else None)

    def _gain(self, name: str, gain_db: float | None) -> None:
        if gain_db is None:
            return
        if (before := self._gains_db.get(name, gain_db)) != gain_db:
            level = "weak" if gain_db > before else "strong"
            cause = f"from {before:g} to {gain_db:g} dB, since what it received was too {level}"
            self._log.add("gain_stepped", name, cause)
        self._gains_db[name] = gain_db

    def _lateness(self, host: LabHost, now: float) -> None:
        if not (host.load and (share := host.load["late_share"])):
            return
        if now > self._late_at.get(host.name, -math.inf) + _LATE_PAUSE_SECONDS:
            load = f"{host.load['cores']:.2f} of {host.load['available_cores']} cores"
            cause = f"{share:.1%} of its slots missed their time, at a load of {load}"
            self._log.add("late", host.name, cause)
        self._late_at[host.name] = now
