# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows UEs on a survey's map. The antennas' constants are the survey's, or a reference's."""

import itertools

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..errors import InputError
from .fingerprints import likeness, phase_of, principal
from .grid_filter import GridFilter
from .radio_map import RadioMap
from .steps import Step

_REVIEW_STEPS = 20, 80  # the least and the most at once
# How well channels that belong to no place can fit by luck: over a review, and over a few steps.
_LUCK_NATS = 8.5, 6.5
_FEW_STEPS = 15


def _nats(prints: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Minus the logarithm of the chance that a random fingerprint is so alike."""
    freedom = np.count_nonzero((prints * expected)[:, 0], axis=1) * prints.shape[1] ** 0.5 - 1
    return np.asarray(-freedom.clip(0) * np.log1p(-likeness(prints, expected).clip(0, 0.97)))


class SurveyLocator:
    def __init__(self, radio_map: RadioMap, ues: int) -> None:
        self.map = radio_map
        self._filters = [GridFilter(radio_map) for _ in range(ues)]
        self._unreviewed: list[list[Step]] = [[] for _ in range(ues)]
        self._constants = np.ones(radio_map.expected.shape[2:], np.complex64)
        self._has_reference = False
        self._proven = False  # until then each step stands alone, or their errors would add up

    def take_reference(self, ue: int, step: Step, place_m: np.ndarray) -> None:
        if not (expected := self.map.near(place_m)).any():
            raise InputError(f"reference: {place_m.round(2).tolist()} is not where the survey was")
        self._constants, self._has_reference = phase_of(step.seen * expected.conj()), True

    def forget(self, antennas: np.ndarray) -> None:
        self._constants[:, antennas] = 0
        for step in (step for steps in self._unreviewed for step in steps):
            step.seen[:, antennas] = 0

    def _follow(self, ue: int, step: Step, jumped_m: float | None) -> None:
        seen = step.seen * self._constants.conj()
        step.place_m, step.error_m = self._filters[ue].update(seen, jumped_m)

    def take(self, ue: int, step: Step) -> None:
        self._follow(ue, step, step.jumped_m if self._proven else np.inf)
        self._unreviewed[ue].append(step)
        if len(self._unreviewed[ue]) >= _REVIEW_STEPS[1]:
            self.review(ue)

    def review(self, ue: int) -> None:
        """Learn the constants from the last steps, and take back the places that do not fit."""
        steps, self._unreviewed[ue] = self._unreviewed[ue], []
        if len(steps) < _REVIEW_STEPS[0]:
            return
        if not self._proven and steps[1].jumped_m != np.inf:  # to the start, and on from there
            for index in range(_REVIEW_STEPS[0] - 2, -1, -1):
                self._follow(ue, steps[index], steps[index + 1].jumped_m)
            for step in steps[1:]:
                self._follow(ue, step, step.jumped_m)
        prints = np.array([step.seen for step in steps])
        expected = np.array([self.map.near(step.place_m) for step in steps])
        ratios = prints * expected.conj()
        constants = phase_of(np.array([principal(band) for band in ratios.swapaxes(0, 1)]))
        constants *= ratios.any(axis=0)
        # Fitted constants would also make a wrong route fit, unless they start near the truth.
        is_near = self._proven or self._has_reference
        nats = _nats(prints, expected * (constants if is_near else self._constants))
        if is_good := nats.mean() > _LUCK_NATS[0]:
            self._constants, self._proven = constants, True
        least = _LUCK_NATS[1] if is_good else 1.3 * _LUCK_NATS[0] if self._proven else np.inf
        for step in itertools.compress(steps, uniform_filter1d(nats, _FEW_STEPS) <= least):
            step.error_m = np.inf
