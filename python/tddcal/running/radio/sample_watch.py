# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a radio still delivers samples."""

import time

from ...errors import RunError
from ..silence import LONGEST_STEP_SECONDS, SILENT_SECONDS
from .interface import Radio

_STOPPED_SECONDS = 3  # far beyond the gap of an overflow
_STARTING_SECONDS = 10  # for the first sample


def check_air(radio: Radio, name: str) -> None:
    """Raises RunError if a radio is virtual and its air has gone. Call it before a flowgraph
    starts, since GNU Radio waits for ever for a block whose start has failed."""
    watch = SampleWatch(radio)
    watch.look(0)
    watch.check(name)


class SampleWatch:
    """A real radio's silence goes by the wall's clock. A virtual one's goes by its air's, so an air
    that is slow or held has not stopped.

    Attributes:
        why_stopped: None until the radio is given up.
    """

    def __init__(self, radio: Radio) -> None:
        self.why_stopped: str | None = None
        self._radio, self._samples, self._silent_s = radio, 0, 0.0
        self._looked_at: float | None = None  # the last time that it found no new samples

    @property
    def is_silent(self) -> bool:
        return self.why_stopped is not None or self._silent_s >= SILENT_SECONDS

    def look(self, samples: int) -> None:
        """Call several times a second, with the samples so far."""
        if samples != self._samples:
            self._samples, self._silent_s, self._looked_at = samples, 0.0, None
            return
        try:
            now = self._now()
        except RuntimeError:
            self.why_stopped = "its virtual air has gone"
            return
        if self._looked_at is not None:
            self._silent_s += min(max(now - self._looked_at, 0), LONGEST_STEP_SECONDS)
        self._looked_at = now
        if self._silent_s >= (limit := _STOPPED_SECONDS if samples else _STARTING_SECONDS):
            self.why_stopped = (
                f"it has delivered no sample for {limit} s; check its cable and power"
            )

    def check(self, name: str) -> None:
        """Raises RunError if it has stopped. `name` is that of its AP or UE."""
        if self.why_stopped:
            raise RunError(f"the radio of {name} has stopped: {self.why_stopped}")

    def _now(self) -> float:
        if self._radio.is_virtual:
            return self._radio.seconds()
        return time.monotonic()
