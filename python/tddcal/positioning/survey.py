# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the fingerprints of known places from a channel file."""

from collections import Counter

import numpy as np

from ..errors import InputError
from ..files.csi_file import CsiFile, Periods
from .fingerprints import LEAST_ANTENNAS, fingerprints

_PLACES_A_WAVELENGTH = 6  # on each axis; more would tell nothing new
_LEAST_PLACES = 8


def check_usable(file: CsiFile) -> None:
    if not file.has_geometry:
        raise InputError(
            f"{file.path}: cannot locate: it was simulated in a world without geometry, whose"
            " phases do not follow the positions; use the world lab, or set room_m"
        )
    if not file.calibrated:
        raise InputError(
            f"{file.path}: cannot locate: calibration was off, so the APs' phases have nothing"
            " in common"
        )


def prints_of(periods: Periods, bands: list[np.ndarray]) -> np.ndarray:
    """(periods, UEs, bands, antennas), without the APs that are out of lock."""
    counts = periods.locked[:, None] & periods.heard[..., None]
    csi = periods.csi * counts[..., None, None]
    return fingerprints(csi.reshape(*csi.shape[:2], -1, csi.shape[-1]), bands)


def read_survey(
    file: CsiFile, bands: list[np.ndarray], wavelength_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Places, and their fingerprints. Of each AP's epochs, that with the most places counts."""
    check_usable(file)
    found: dict[tuple[float, ...], tuple[int, np.ndarray, np.ndarray, np.ndarray]] = {}
    for periods in file.blocks():
        if (places := periods.ue_positions_m) is None:
            raise InputError(f"{file.path}: a survey needs ue_positions_m; `tddcal join` adds them")
        prints = prints_of(periods, bands)
        counts = np.count_nonzero(prints[:, :, 0], axis=2) * np.isfinite(places).all(axis=2)
        voxels = np.rint(places / wavelength_m * _PLACES_A_WAVELENGTH)
        for at in zip(*np.nonzero(counts >= LEAST_ANTENNAS), strict=True):
            if counts[at] >= found.get(voxel := tuple(voxels[at]), [0])[0]:
                rows = places[at], prints[at], periods.epochs[at[0]]
                found[voxel] = counts[at], rows[0].copy(), rows[1].copy(), rows[2].copy()
    if len(found) < _LEAST_PLACES:
        raise InputError(
            f"{file.path}: a survey needs {_LEAST_PLACES} places at which {LEAST_ANTENNAS} antennas"
            f" in lock heard a UE, but has {len(found)}"
        )
    _, places, prints, epochs = map(np.array, zip(*found.values(), strict=True))
    usual = [Counter(each).most_common(1)[0][0] for each in epochs.T]
    prints *= np.repeat(epochs == usual, file.antennas, axis=1)[:, None]
    kept = np.count_nonzero(prints[:, 0], axis=1) >= LEAST_ANTENNAS
    return places[kept], prints[kept]
