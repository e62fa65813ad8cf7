# SPDX-License-Identifier: GPL-3.0-or-later
"""When radios are looked at: by the wall's clock, or by the virtual air's."""

import math
import time

from ..watching import WATCH_SECONDS
from .virtual import VirtualAir

_LOOK_SECONDS = 0.05  # of the air's time


class WallPace:
    """For radios whose clock waits for nobody, or is another process's."""

    pause = WATCH_SECONDS  # between the calls of `is_due`

    def __enter__(self) -> "WallPace":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, at_most: float) -> None:
        time.sleep(at_most)

    def let_run(self) -> None:
        """The next call to a radio returns only once some of its time has passed."""

    def is_due(self) -> bool:
        return True

    def go_on(self, at_most: float = math.inf) -> None:
        """A look is over, and the run has at least this many seconds left."""


class AirPace(WallPace):
    """The air stands still at each look, so a run sees the same on a busy machine.

    From `with` on it moves only when it is asked to. So on an air that was made `held`, radios are
    tuned and started at fixed times, which set their phases and their noise.
    """

    pause = 0

    def __init__(self, air: VirtualAir) -> None:
        self._air = air
        self._asked = self._next = 0.0

    def __enter__(self) -> "AirPace":
        self.sleep(_LOOK_SECONDS)
        return self

    def __exit__(self, *error: object) -> None:
        if not any(error):  # a flowgraph may end between two looks
            self._air.run_until(self._asked)

    def now(self) -> float:
        return self._air.seconds()

    def sleep(self, at_most: float) -> None:
        # To a whole multiple, since an air that ran freely is at no exact time.
        self._asked = self._next = (math.floor(round(self.now() / at_most, 6)) + 1) * at_most
        self._air.run_until(self._next)

    def let_run(self) -> None:
        self._air.run_until(math.inf, 0)

    def is_due(self) -> bool:
        self._asked = self._next
        return self._air.run_until(self._next, WATCH_SECONDS)

    def go_on(self, at_most: float = math.inf) -> None:
        self._next = self.now() + min(at_most, _LOOK_SECONDS)


def pace_of(air: VirtualAir | None) -> WallPace:
    return AirPace(air) if air and air.elastic else WallPace()
