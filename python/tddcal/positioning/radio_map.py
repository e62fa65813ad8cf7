# SPDX-License-Identifier: GPL-3.0-or-later
"""The fingerprint to expect in each cell of a floor, from those at known places."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..errors import InputError
from .fingerprints import LIGHT_M_PER_S, likeness, phase_of, unit

_CELLS_A_WAVELENGTH = 5, 12  # the least, and the most
_AMPLE_VALUES = 3_000_000
_MOST_VALUES = 30_000_000
_MARGIN_M = 0.5
_NEIGHBOURS = 12
_AT_ONCE = 1_000_000  # values
_KERNEL_WAVELENGTHS = 0.27, 0.35
_LEAST_FIT = 0.2  # of a survey whose places tell what lies between them
_SAMPLED = 300
_DIRECT_SHARE = 0.6


class Sites(NamedTuple):
    """What a lab knows of its room."""

    bands_hz: np.ndarray  # (bands,)
    antennas_m: np.ndarray | None  # (antennas, 3), NaN where that is not known
    area_m: tuple[float, ...] | None = None  # the lowest x and y to search, and the highest

    @property
    def wavelength_m(self) -> float:
        return float(LIGHT_M_PER_S / self.bands_hz.max())

    def direct(self, places: np.ndarray) -> np.ndarray:
        """The phasors of the direct paths, (places, bands, antennas); 1 where not known."""
        if self.antennas_m is None:
            return np.ones((len(places), 1, 1), np.complex64)
        lengths = np.nan_to_num(np.linalg.norm(places[:, None] - self.antennas_m, axis=2))
        cycles = lengths[:, None] * self.bands_hz[:, None] / LIGHT_M_PER_S
        return np.exp((-2j * np.pi * (cycles % 1)).astype(np.complex64))


class RadioMap(NamedTuple):
    cells_m: np.ndarray  # (columns, rows, 3)
    expected: np.ndarray  # (columns, rows, bands, antennas)
    explained: np.ndarray  # (columns, rows): the share of a fingerprint's power that is as expected
    prior: np.ndarray  # (columns, rows)
    wavelength_m: float
    blur_m: float = 0  # an error that the map itself adds

    @property
    def step_m(self) -> float:
        return float(self.cells_m[1, 0, 0] - self.cells_m[0, 0, 0])

    def near(self, place_m: np.ndarray) -> np.ndarray:
        """What is expected in the nearest cell."""
        cell = np.rint((place_m - self.cells_m[0, 0])[:2] / self.step_m).astype(int)
        return np.asarray(self.expected[tuple(cell.clip(0, np.array(self.prior.shape) - 1))])


def _floor(sites: Sites, known_m: np.ndarray, margin_m: float, width: int) -> np.ndarray:
    low, high = np.nanmin(known_m, axis=0) - margin_m, np.nanmax(known_m, axis=0) + margin_m
    if sites.area_m:
        low, high = np.reshape(sites.area_m, (2, 2))
    sides = (high - low)[:2]
    coarsest, finest = sites.wavelength_m / np.array(_CELLS_A_WAVELENGTH)
    step_m = np.clip(np.sqrt(np.prod(sides) * width / _AMPLE_VALUES), finest, coarsest)
    if np.prod(sides / step_m) * width > _MOST_VALUES:
        raise InputError(
            f"an area of {sides[0]:.0f} × {sides[1]:.0f} m is too large to search: the limit is"
            f" {_MOST_VALUES / width * step_m**2:.0f} m² with this carrier and these antennas;"
            " give a smaller area"
        )
    x, y = (np.arange(low[axis], high[axis] + step_m, step_m) for axis in (0, 1))
    return np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1)[:, :, 0]


def _packed(
    sites: Sites, cells: np.ndarray, expected: np.ndarray, explained: np.ndarray, prior: np.ndarray
) -> RadioMap:
    return RadioMap(
        cells,
        unit(expected).reshape(*cells.shape[:2], *expected.shape[1:]),
        explained.astype(np.float32).reshape(cells.shape[:2]),
        (prior / prior.sum()).astype(np.float32).reshape(cells.shape[:2]),
        sites.wavelength_m,
    )


def direct_map(sites: Sites, place_m: np.ndarray, height_m: float) -> RadioMap:
    """From the antennas' places alone: the direct paths, with all echoes as noise."""
    assert sites.antennas_m is not None
    cells = _floor(sites, np.vstack([place_m, sites.antennas_m]), _MARGIN_M, len(sites.antennas_m))
    cells[..., 2] = height_m
    expected = np.concatenate([sites.direct(column) for column in cells])
    expected *= np.isfinite(sites.antennas_m[:, 0])
    even = np.ones(len(expected))
    return _packed(sites, cells, expected, _DIRECT_SHARE * even, even)


def _kernel(apart_m: np.ndarray, lasting: float, length_m: float, clean: float) -> np.ndarray:
    return np.asarray(clean * (lasting + (1 - lasting) * np.exp(-((apart_m / length_m) ** 2))))


class _Kriging:
    """Gaussian-process regression of fingerprints over their nearest places. With the direct paths'
    phases taken out, a part of a fingerprint lasts for many wavelengths, and the echoes do not."""

    def __init__(self, sites: Sites, places_m: np.ndarray, prints: np.ndarray) -> None:
        self.sites, self._places, self._tree = sites, places_m, cKDTree(places_m)
        self._prints = prints * sites.direct(places_m).conj()
        self._count = min(_NEIGHBOURS, len(places_m) - 1)
        sample = np.linspace(0, len(places_m) - 1, min(_SAMPLED, len(places_m))).astype(int)
        apart, near = (each[:, 1:] for each in self._tree.query(places_m[sample], self._count + 1))
        found = likeness(self._prints[sample, None], self._prints[near])
        chance = 1 / prints.shape[2]

        def misfit(shape: tuple[float, ...]) -> float:
            missed = chance + (1 - chance) * _kernel(apart, *shape) ** 2 - found
            # Places far apart tell nothing of the noise, which is then taken to be low.
            return float(np.mean(missed**2)) + 0.02 * (1 - shape[2]) ** 2

        lengths_m = sites.wavelength_m * np.array(_KERNEL_WAVELENGTHS)
        shapes = itertools.product(np.arange(0, 1, 0.05), lengths_m, (0.5, 0.7, 0.8, 0.9, 0.97))
        self._shape = min(shapes, key=misfit)
        # Along a walk the next place is nearer than any that a UE will be off it, so it is no test.
        skipped = 1 + int(np.median(np.sum(apart < 0.4 * sites.wavelength_m, axis=1)))
        predicted, claimed = self.at(places_m[sample], min(skipped, len(places_m) - self._count))
        self.fit = (np.mean(likeness(predicted, prints[sample])) - chance) / (1 - chance)
        self.trust = np.clip(self.fit / max(claimed.mean(), 1e-9), 0.7, 1)  # in what it claims

    def at(self, places_m: np.ndarray, skipped: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Fingerprints, and the shares that they explain; without the `skipped` nearest places."""
        apart, near = self._tree.query(places_m, np.arange(self._count) + 1 + skipped)
        around = self._places[near]
        between = np.linalg.norm(around[:, None] - around[:, :, None], axis=-1)
        among = np.where(np.eye(self._count), 1, _kernel(between, *self._shape))
        wanted = _kernel(apart, *self._shape)
        weights = np.linalg.solve(among, wanted[..., None])[..., 0]
        prints = self._prints[near]
        mean = prints[:, 0]
        for _ in range(2):  # each place has a common phase of its own
            turns = phase_of(np.einsum("pba,pnba->pnb", mean, prints.conj()))
            mean = np.einsum("pnb,pnba->pba", weights[..., None].astype(np.float32) * turns, prints)
        return mean * self.sites.direct(places_m), np.sum(weights * wanted, axis=1)


def survey_map(sites: Sites, places_m: np.ndarray, prints: np.ndarray) -> RadioMap:
    """The antennas' places are used if the survey bears them out."""
    options = [sites] + [sites._replace(antennas_m=None)] * (sites.antennas_m is not None)
    kriging = max((_Kriging(each, places_m, prints) for each in options), key=lambda k: k.fit)
    tree = cKDTree(places_m[:, :2])
    apart_m = float(np.percentile(tree.query(tree.data, [2])[0], 90))
    reach_m = max(sites.wavelength_m, apart_m)
    cells = _floor(sites, places_m, sites.wavelength_m / 2, prints[0].size)
    flat = cells.reshape(-1, 3)
    apart, nearest = tree.query(flat[:, :2])
    flat[:, 2], surveyed = places_m[nearest, 2], np.flatnonzero(apart <= reach_m)
    if not len(surveyed):
        raise InputError("area: holds no place of the survey")
    expected = np.zeros((len(flat), *prints.shape[1:]), np.complex64)
    explained = np.zeros(len(flat))
    for part in np.array_split(
        surveyed, len(surveyed) * _NEIGHBOURS * prints[0].size // _AT_ONCE + 1
    ):
        expected[part], explained[part] = kriging.at(flat[part])
    found = _packed(sites, cells, expected, kriging.trust * explained, 1.0 * (apart <= reach_m))
    return found._replace(blur_m=0 if kriging.fit > _LEAST_FIT else apart_m)
