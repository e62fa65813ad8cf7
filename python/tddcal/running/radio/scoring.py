# SPDX-License-Identifier: GPL-3.0-or-later
"""The true errors of virtual radios."""

import numpy as np


class TruthScore:
    """Sums the virtual monitor's rows: slot, squared phase, timing and predicted errors, lock."""

    def __init__(self, warmup_slots: int) -> None:
        self.newest = np.empty((0, 5))
        self._warmup_slots = warmup_slots
        self._first_slot: float | None = None
        self._lock_slot: int | None = None
        self._sums = np.zeros(4)
        self._count = 0

    def add(self, rows: np.ndarray) -> None:
        self.newest = rows
        if not len(rows):
            return
        if self._first_slot is None:
            self._first_slot = rows[0, 0]
        age = rows[:, 0] - self._first_slot
        if self._lock_slot is None and rows[:, 4].any():
            self._lock_slot = int(age[rows[:, 4].argmax()])
        counted = rows[age >= self._warmup_slots, 1:]
        self._sums += counted.sum(axis=0)
        self._count += len(counted)

    def figures(self) -> dict[str, float | None]:
        """Counted from the first slot that every AP sent. None before the warm-up is over."""
        phase, timing, predicted, locked = self._sums / max(self._count, 1)
        figures = {
            "phase_error_rms_deg": np.degrees(np.sqrt(phase)),
            "timing_error_rms_samples": np.sqrt(timing),
            "predicted_error_rms_deg": np.degrees(np.sqrt(predicted)),
            "locked_share": locked,
        }
        return {
            **{name: float(value) if self._count else None for name, value in figures.items()},
            "lock_slot": self._lock_slot,
        }
