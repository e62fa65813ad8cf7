# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths between vertical dipoles in a box: by the image method, and over point scatterers."""

import itertools
from typing import NamedTuple

import numpy as np

from ..scenario.room import MATERIALS

_NEAREST_M = 0.25  # the far field's law stops rising here


class Box(NamedTuple):
    sides_m: np.ndarray  # (3,), from the origin
    permittivity: complex  # of all six surfaces
    bounces: int
    scatterers_m: np.ndarray  # (scatterers, 3)
    scattering_m: np.ndarray  # (scatterers,), complex: the root of the cross-section over 4π


def permittivity(material: str, carrier_hz: float) -> complex:
    """ITU-R P.2040, equations 57 to 59."""
    real, conductivity, exponent = MATERIALS[material]
    ghz = carrier_hz / 1e9
    return complex(real, -17.98 * conductivity * ghz**exponent / ghz)


def _leg(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lengths, and the cosines of the angles to the three axes."""
    lengths = np.linalg.norm(offsets, axis=-1)
    return lengths, np.abs(offsets) / np.maximum(lengths, 1e-9)[..., None]


def _images(box: Box, source: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cells = itertools.product(range(-box.bounces, box.bounces + 1), repeat=3)
    near = np.array(sorted(cells, key=lambda cell: sum(map(abs, cell))))
    near = near[np.abs(near).sum(axis=1) <= box.bounces]
    images = near * box.sides_m + np.where(near % 2, box.sides_m - source, source)
    lengths, cosines = _leg(places[:, None] - images)
    # Fresnel's coefficients. The field lies along the walls, and in the floor's plane of incidence.
    root = np.sqrt(box.permittivity - 1 + cosines**2)
    facing = cosines * np.array([1, 1, box.permittivity])
    reflected = np.prod(((facing - root) / (facing + root)) ** np.abs(near), axis=-1)
    return lengths, reflected * (1 - cosines[..., 2] ** 2) / np.maximum(lengths, _NEAREST_M)


def _scattered(box: Box, source: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By the bistatic radar equation."""
    lengths, gains = np.zeros(1), box.scattering_m
    for end in (source, places[:, None]):
        length, cosines = _leg(end - box.scatterers_m)
        lengths = lengths + length
        gains = gains * np.sqrt(1 - cosines[..., 2] ** 2) / np.maximum(length, _NEAREST_M)
    return lengths, gains


def trace(box: Box, source: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lengths in m and the gains of all paths, as (places, paths).

    The direct path is the first, and the scatterers' are the last. A gain is against a level,
    direct path of 1 m, and lacks the phase of its length.
    """
    lengths, gains = zip(_images(box, source, places), _scattered(box, source, places), strict=True)
    return np.hstack(lengths), np.hstack(gains)
