# SPDX-License-Identifier: GPL-3.0-or-later
"""When a source counts as silent, so that what it last said is no longer shown."""

import threading
import time

# With a look and a redraw, that is within a second.
SILENT_SECONDS = 0.7
LONGEST_STEP_SECONDS = 0.3


class AwakeClock:
    """The wall's seconds for which this process has run. Read it several times a second.

    A process that was stopped or starved has not listened meanwhile, and must not blame others.
    """

    def __init__(self) -> None:
        self._lock, self._read_at, self._seconds = threading.Lock(), time.monotonic(), 0.0

    def now(self) -> float:
        with self._lock:
            before, self._read_at = self._read_at, time.monotonic()
            self._seconds += min(self._read_at - before, LONGEST_STEP_SECONDS)
            return self._seconds
