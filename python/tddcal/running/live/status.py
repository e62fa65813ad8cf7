# SPDX-License-Identifier: GPL-3.0-or-later
"""The one status of a lab, however many processes run it."""

from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any

from ..radio import diagnosis
from ..radio.status import Flow

HostStatus = dict[str, Any]  # as a host prints it with --json


def utc_now() -> str:
    return datetime.now(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True)
class Problem:
    cause: str
    remedy: str

    @classmethod
    def of(cls, text: str) -> "Problem":
        """From a sentence such as a host's status has: the cause, a semicolon, and the remedy."""
        cause, _, remedy = text.partition("; ")
        return cls(cause, remedy)

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}" if self.remedy else self.cause


SWITCHED_OFF = Problem.of(str(diagnosis.SWITCHED_OFF))


@dataclass(frozen=True, kw_only=True)
class LabFault:
    subjects: list[str]  # such as "AP 0"; none if it is the whole lab's
    cause: str
    remedy: str


@dataclass(frozen=True, kw_only=True)
class LabAp:
    """None is what no living host tells."""

    ap: int
    present: bool = False
    locked: bool = False
    problem: Problem | None = None  # why it is absent, or has no lock
    predicted_error_deg: float | None = None
    offset_hz: float | None = None  # against AP 0
    rx_gain_db: float | None = None
    late_bursts: int | None = None
    hears: list[dict[str, float]] | None = None  # each as a `HeardLink`
    locked_share: float | None = None  # of the time since the lab's first lock


@dataclass(frozen=True, kw_only=True)
class LabUe:
    ue: int
    connected: bool = False
    problem: Problem | None = None
    rx_gain_db: float | None = None
    coherent_gain_ratio: float | None = None  # narrowband
    downlink: Flow | None = None  # wideband
    uplink: Flow | None = None
    constellation: str = ""  # as in `CentralStatus`
    position: dict[str, float] | None = None  # as a `UePosition`


@dataclass(frozen=True, kw_only=True)
class LabHost:
    name: str
    problem: Problem | None = None  # why it gives no status
    load: dict[str, Any] | None = None  # as a `Load`


@dataclass(frozen=True, kw_only=True)
class LabStatus:
    time: str
    name: str  # the scenario's
    starting: bool  # so that its faults are to be expected
    calibrating: bool | None  # None without word from the central node
    radio_seconds: float | None  # by the count of the slots
    faults: list[LabFault]  # the nearest to the cause first
    aps: list[LabAp]
    ues: list[LabUe]
    hosts: list[LabHost]
    edges: list[list[int]]
