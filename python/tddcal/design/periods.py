# SPDX-License-Identifier: GPL-3.0-or-later
"""What the parts of a slot are for."""

from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """As `period_kind` in plan.h: those before GUARD receive, those after it send."""

    UPLINK_PILOT = 0
    UPLINK = 1
    CALIBRATION_LISTEN = 2
    UPLINK_IDLE = 3
    GUARD = 4
    DOWNLINK = 5
    DEMOD_PILOT = 6
    CALIBRATION_SEND = 7
    DOWNLINK_IDLE = 8


class Period(NamedTuple):
    kind: Kind
    start: int
    length: int

    @property
    def end(self) -> int:
        return self.start + self.length


Layout = tuple[Period, ...]


class Layouts(NamedTuple):
    """A slot for the APs that keep their switch points, those that shift them, and the UEs."""

    normal: Layout
    shifted: Layout
    network: Layout
