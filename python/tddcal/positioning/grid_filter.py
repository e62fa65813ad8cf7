# SPDX-License-Identifier: GPL-3.0-or-later
"""A Bayes filter of one UE's place, over the cells of a radio map."""

import numpy as np
from scipy.ndimage import gaussian_filter

from .fingerprints import LEAST_ANTENNAS
from .radio_map import RadioMap

COVERAGE = 0.9
_STEP_WAVELENGTHS = 0.13  # on each axis, RMS, from one fingerprint to the next
_NEWS = 0.45  # the share of a fingerprint that the last one has not told
_STRAYING = 1e-4  # the chance, in a step, that the UE is not where it was followed to
_LEAST_PEAK = 0.25
_NEGLIGIBLE = 1e-6  # against the likeliest cell


Fix = tuple[np.ndarray, float]  # a place, and the radius that holds the true one with `COVERAGE`


def _likeness(expected: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The squared cosines, (…, bands), over the antennas that `seen` has."""
    inner = np.stack([expected[..., band, :] @ each.conj() for band, each in enumerate(seen)], -1)
    power = np.sum(np.abs(seen) ** 2, axis=1)
    if len(missing := np.flatnonzero(seen[0] == 0)):
        power = power * (1 - np.sum(np.abs(expected[..., missing]) ** 2, axis=-1))
    return np.asarray(np.minimum(np.abs(inner) ** 2 / np.maximum(power, np.float32(1e-6)), 1))


class GridFilter:
    """Only the window of cells that matter is kept. The rest of the chance is `_lost`: that the UE
    is off the map, or that its channels are not those which the map expects."""

    def __init__(self, radio_map: RadioMap) -> None:
        self._map = radio_map
        self._forget()

    def _forget(self) -> None:
        self._corner, self._belief = np.zeros(2, int), np.zeros_like(self._map.prior)
        self._lost = 1.0

    def _window(self) -> tuple[slice, ...]:
        return tuple(map(slice, self._corner, self._corner + self._belief.shape))

    def _move_window(self, low: np.ndarray, high: np.ndarray) -> None:
        whole = np.zeros(self._map.prior.shape, np.float32)
        whole[self._window()] = self._belief
        self._corner = np.maximum(low, 0)
        self._belief = whole[tuple(map(slice, self._corner, high))]

    def _predict(self, moved_m: float) -> None:
        if self._lost < 1:
            cells = moved_m / self._map.step_m
            reach = int(4 * cells + 1)
            self._move_window(self._corner - reach, self._corner + self._belief.shape + reach)
            self._belief = gaussian_filter(self._belief, cells, mode="constant")
        if self._lost > 10 * _STRAYING:
            self._move_window(np.zeros(2, int), np.array(self._map.prior.shape))
            self._belief += np.float32(COVERAGE * self._lost) * self._map.prior
            self._lost *= 1 - COVERAGE
        self._lost += _STRAYING

    def update(self, seen: np.ndarray, jumped_m: float | None) -> Fix:
        """`seen` is a step from the last fingerprint, unless it has jumped about so far."""
        if jumped_m == np.inf:
            self._forget()
        self._predict(jumped_m or _STEP_WAVELENGTHS * self._map.wavelength_m)
        window, count = self._window(), int(np.count_nonzero(seen[0]))
        if count < LEAST_ANTENNAS:
            return self._fix()[0], np.inf
        # The complex angular Gaussian, against the uniform: it takes any gain and common phase.
        explained = self._map.explained[window][..., None]
        pull = count * explained / (1 + (count - 1) * explained)
        alike = _likeness(self._map.expected[window], seen)
        evidence = np.mean(np.log1p(-pull) - count * np.log1p(-pull * alike), axis=-1)
        evidence *= (1 if jumped_m else _NEWS) * len(seen) ** 0.5  # bands fade partly alike
        with np.errstate(divide="ignore"):
            evidence += np.log(self._belief)
        most = max(evidence.max(), np.log(self._lost))
        self._belief = np.exp(np.maximum(evidence - np.float32(most), -60))
        lost = self._lost * np.exp(-most)
        total = float(self._belief.sum() + lost)
        self._belief, self._lost = self._belief / total, lost / total
        return self._fix()

    def _fix(self) -> Fix:
        kept = np.nonzero(self._belief >= _NEGLIGIBLE * self._belief.max())
        places, chances = self._map.cells_m[self._window()][kept], self._belief[kept]
        ends = self._corner[:, None] + kept
        self._move_window(ends.min(axis=1), ends.max(axis=1) + 1)
        wavelength_m = self._map.wavelength_m
        near = np.linalg.norm(places - places[chances.argmax()], axis=1) < wavelength_m / 2
        if chances[near].sum() < _LEAST_PEAK * chances.sum():  # among many peaks, take their middle
            near[:] = True
        place = np.average(places[near], axis=0, weights=chances[near])
        rings = np.ceil(np.linalg.norm(places - place, axis=1) / wavelength_m * 32).astype(int)
        within = np.cumsum(np.bincount(rings, chances)) >= COVERAGE
        return place, int(within.argmax()) * wavelength_m / 32 if within[-1] else np.inf
