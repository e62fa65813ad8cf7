# SPDX-License-Identifier: GPL-3.0-or-later
"""When a run on radios is looked at: by the wall's clock, or by the virtual air's."""

import math
import time

from ..watching import WATCH_SECONDS
from .virtual import VirtualAir

_LOOKS_IN_A_SECOND = 20  # of the air's time


class WallPace:
    """For radios whose clock waits for nobody, or is another process's."""

    pause = WATCH_SECONDS  # between the calls of `is_due`

    def __enter__(self) -> "WallPace":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def now(self) -> float:
        return time.monotonic()

    def is_due(self) -> bool:
        return True

    def go_on(self, at_most: float) -> None:
        """A look is over, and the run has at least this many seconds left."""


class AirPace(WallPace):
    """The air stands still at each look, so a run sees the same on a busy machine."""

    pause = 0

    def __init__(self, air: VirtualAir) -> None:
        self._air = air
        # Setting up ends at no exact time: at 0, or a few steps after that or after a pulse.
        self._next = (math.floor(air.seconds() * _LOOKS_IN_A_SECOND) + 1) / _LOOKS_IN_A_SECOND

    def __enter__(self) -> "AirPace":
        self._air.run_until(self._next)
        return self

    def __exit__(self, *_: object) -> None:
        self._air.run_until(math.inf, 0)

    def now(self) -> float:
        return self._air.seconds()

    def is_due(self) -> bool:
        return self._air.run_until(self._next, WATCH_SECONDS)

    def go_on(self, at_most: float) -> None:
        self._next = self.now() + min(at_most, 1 / _LOOKS_IN_A_SECOND)


def pace_of(air: VirtualAir | None) -> WallPace:
    return AirPace(air) if air and air.elastic else WallPace()
