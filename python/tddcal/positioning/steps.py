# SPDX-License-Identifier: GPL-3.0-or-later
"""A UE's steps, which its fingerprint tells by changing. So standing still proves nothing."""

from dataclasses import dataclass, field

import numpy as np

from .fingerprints import likeness

STILL = 0.85  # fingerprints more alike than this are of one place: within a sixth of a wavelength
_NEARBY = 0.45
_WALKING_M_PER_S = 1.0
_LONGEST_GAP_S = 0.5


@dataclass
class Step:
    """Its place and error may be revised after later steps."""

    seen: np.ndarray  # its fingerprint
    jumped_m: float | None  # about how far, if it is no short step
    place_m: np.ndarray = field(default_factory=lambda: np.full(3, np.nan))
    error_m: float = np.inf


class Pacer:
    def __init__(self) -> None:
        self.last: Step | None = None
        self._heard_s = -np.inf

    def take(self, seen: np.ndarray, time_s: float) -> Step | None:
        """A new step, if the UE has moved or more antennas hear it."""
        gap_s, self._heard_s = time_s - self._heard_s, time_s
        before = self.last.seen if self.last else np.zeros_like(seen)
        alike = likeness(seen, before)
        if alike > STILL and np.count_nonzero(seen) <= np.count_nonzero(before):
            return None
        jumped_m = _WALKING_M_PER_S * gap_s if 0 < gap_s < _LONGEST_GAP_S else np.inf
        self.last = Step(seen, None if alike > _NEARBY else jumped_m)
        return self.last
