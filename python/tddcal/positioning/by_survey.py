# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows UEs on a survey's map. The antennas' constants are the survey's, or a reference's."""

import itertools

import numpy as np
from scipy.ndimage import uniform_filter1d

from .fingerprints import likeness, phase_of, principal
from .grid_filter import GridFilter
from .radio_map import RadioMap
from .steps import Step

_REVIEW_STEPS = 20, 80  # the least and the most at once
# How well channels that belong to no place can fit by luck: over a review; over a few steps of
# a review that fits; and over a few steps of one that does not.
_LUCK_NATS = 8.5, 6.5, 11
_FEW_STEPS = 15


def _nats(prints: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Minus the logarithm of the chance that a random fingerprint is so alike."""
    freedom = np.count_nonzero((prints * expected)[:, 0], axis=1) * prints.shape[1] ** 0.5 - 1
    return np.asarray(-freedom.clip(0) * np.log1p(-likeness(prints, expected).clip(0, 0.97)))


class SurveyLocator:
    def __init__(self, radio_map: RadioMap, ues: int) -> None:
        self.map = radio_map
        self._filters = [GridFilter(radio_map) for _ in range(ues)]
        self._unreviewed: list[list[tuple[Step, float]]] = [[] for _ in range(ues)]
        self._fits = [False] * ues  # at the last review
        self._constants = np.ones(radio_map.expected.shape[2:], np.complex64)
        self._proven = False  # until then each step stands alone, or their errors would add up

    def take_reference(self, ue: int, step: Step, place_m: np.ndarray) -> None:
        self._constants = phase_of(step.seen * self.map.near(place_m).conj())

    def forget(self, antennas: np.ndarray) -> None:
        self._constants[:, antennas] = 0
        for step in (step for steps in self._unreviewed for step, _ in steps):
            step.seen[:, antennas] = 0

    def _follow(self, ue: int, step: Step, jumped_m: float | None) -> None:
        seen = step.seen * self._constants.conj()
        step.place_m, step.error_m = self._filters[ue].update(seen, jumped_m)

    def take(self, ue: int, step: Step) -> None:
        self._follow(ue, step, step.jumped_m if self._proven else np.inf)
        self._unreviewed[ue].append((step, step.error_m))
        if not self._fits[ue]:
            self._doubt([step], _nats(step.seen[None], self._expected([step]) * self._constants))
        if len(self._unreviewed[ue]) >= _REVIEW_STEPS[1]:
            self.review(ue)

    def _doubt(self, steps: list[Step], nats: np.ndarray) -> None:
        """The UE may be off the map, so only a place that is sharp and fits very well stands."""
        for step, fit in zip(steps, nats, strict=True):
            if fit <= _LUCK_NATS[2] or step.error_m > self.map.wavelength_m:
                step.error_m = np.inf

    def _expected(self, steps: list[Step]) -> np.ndarray:
        return np.array([self.map.near(step.place_m) for step in steps])

    def _retrace(self, ue: int, steps: list[Step]) -> None:
        """Back to the first, and on again."""
        self._follow(ue, steps[_REVIEW_STEPS[0] - 1], np.inf)
        for index in range(_REVIEW_STEPS[0] - 2, -1, -1):
            self._follow(ue, steps[index], steps[index + 1].jumped_m)
        for step in steps[1:]:
            self._follow(ue, step, step.jumped_m)

    def review(self, ue: int) -> None:
        """Learn the constants from the last steps, and take back the places that do not fit."""
        taken, self._unreviewed[ue] = self._unreviewed[ue], []
        if len(steps := [step for step, _ in taken]) < _REVIEW_STEPS[0]:
            return
        for step, error_m in taken:
            step.error_m = error_m
        is_walk = steps[1].jumped_m != np.inf
        if is_first := is_walk and not self._proven:
            self._retrace(ue, steps)
        prints = np.array([step.seen for step in steps])
        expected = self._expected(steps)
        # Judged before the constants are fitted, since those would make a wrong route fit too.
        nats = _nats(prints, expected * self._constants)
        is_sharp = np.median([step.error_m for step in steps]) < self.map.wavelength_m
        is_good = self._fits[ue] = bool(is_sharp and nats.mean() > _LUCK_NATS[0])
        if is_good:
            ratios = (prints * expected.conj()).swapaxes(0, 1)
            self._constants = phase_of(np.array([*map(principal, ratios)])) * ratios.any(axis=1)
            self._proven = True
            if is_first:
                self._retrace(ue, steps)
                nats = _nats(prints, self._expected(steps) * self._constants)
        doubtful = uniform_filter1d(nats, _FEW_STEPS // 3) < _LUCK_NATS[0]
        for step in itertools.compress(steps, doubtful & is_walk):  # it may be a cycle or two off
            step.error_m = max(step.error_m, 2 * self.map.wavelength_m)
        lately = uniform_filter1d(nats, _FEW_STEPS)
        for step in itertools.compress(steps, lately <= _LUCK_NATS[1]):
            step.error_m = np.inf
        if not is_good:
            self._doubt(steps, lately * self._proven)
