# SPDX-License-Identifier: GPL-3.0-or-later
"""The true errors of virtual radios."""

import math
from dataclasses import dataclass

import numpy as np

_MEANS = ("phase_square", "timing_square", "predicted_square", "locked_share")


@dataclass(frozen=True, kw_only=True)
class TrueErrors:
    """From the first slot that every AP sent. None before the warm-up is over, and on devices."""

    lock_slot: int | None
    phase_error_rms_deg: float | None = None
    timing_error_rms_samples: float | None = None
    predicted_error_rms_deg: float | None = None
    locked_share: float | None = None
    overconfident_share: float | None = None


class TruthScore:
    """Sums the virtual monitor's scores, with the fields of `slot_score` in phase_score.h."""

    def __init__(self, warmup_slots: int) -> None:
        self.newest = np.empty(0)
        self._warmup_slots = warmup_slots
        self._first_slot: int | None = None
        self._lock_slot: int | None = None
        self._sums = dict.fromkeys(_MEANS, 0.0)
        self._overconfident = 0.0
        self._slots = self._counted = 0

    def add(self, scores: np.ndarray) -> None:
        self.newest = scores
        if not len(scores):
            return
        if self._first_slot is None:
            self._first_slot = int(scores["slot"][0])
        age, locked = scores["slot"] - self._first_slot, scores["locked_share"] == 1
        if self._lock_slot is None and locked.any():
            self._lock_slot = int(age[locked.argmax()])
        counted = scores[age >= self._warmup_slots]
        for name in _MEANS:
            self._sums[name] += counted[name].sum()
        self._overconfident += scores["overconfident_share"].sum()
        self._slots += len(scores)
        self._counted += len(counted)

    def figures(self) -> TrueErrors:
        if not self._counted:
            return TrueErrors(lock_slot=self._lock_slot)
        means = {name: float(total / self._counted) for name, total in self._sums.items()}
        return TrueErrors(
            lock_slot=self._lock_slot,
            phase_error_rms_deg=math.degrees(math.sqrt(means["phase_square"])),
            timing_error_rms_samples=math.sqrt(means["timing_square"]),
            predicted_error_rms_deg=math.degrees(math.sqrt(means["predicted_square"])),
            locked_share=means["locked_share"],
            overconfident_share=float(self._overconfident / self._slots),
        )
