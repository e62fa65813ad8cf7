# SPDX-License-Identifier: GPL-3.0-or-later
"""What each slot of the frame holds."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .graph import Edge


class Pilot(NamedTuple):
    """Sample p leaves antenna n as `sequence[p] * beam[n]`."""

    tx: int
    start: int
    sequence: np.ndarray
    beam: np.ndarray


class Reception(NamedTuple):
    """An AP's measurement of the pilot with this index."""

    pilot: int
    rx: int
    combiner: np.ndarray
    variance: float  # rad^2


@dataclass(frozen=True)
class Slot:
    """A slot with a `window` of 0 is unbroken."""

    window: int = 0
    shifted_aps: tuple[int, ...] = ()
    pilots: tuple[Pilot, ...] = ()
    receptions: tuple[Reception, ...] = ()
    dedicated: bool = False
    second_window: int = 0  # of a wideband slot, if it is not as long as the first


@dataclass(frozen=True)
class Schedule:
    """All of a plan that depends on the channels between the APs."""

    edges: tuple[Edge, ...]
    frame: tuple[Slot, ...]
    tx_compensation: np.ndarray  # (APs, antennas)
    soundings: tuple[Slot, ...] = ()
    sounding_period: int = 0
    notes: tuple[str, ...] = ()
    spare_edges: tuple[Edge, ...] = ()  # which measure too, and can stand in for others


@dataclass(frozen=True)
class PilotWindow:
    """The APs that send in one window, each with those that listen to it, and their codes."""

    receivers: dict[int, list[int]]
    codes: dict[int, int] = field(default_factory=dict)  # 0 for a sender that is not listed
    separate: bool = False  # receivers combine against the other senders of the same code

    @property
    def code_count(self) -> int:
        return max(self.codes.values(), default=0) + 1


class Exchange(NamedTuple):
    """A measurement slot: first the shifted APs send, then the others."""

    shifted_aps: list[int]
    first: PilotWindow
    second: PilotWindow
