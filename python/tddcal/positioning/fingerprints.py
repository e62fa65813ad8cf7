# SPDX-License-Identifier: GPL-3.0-or-later
"""A fingerprint is what a UE's channels say of its place: a value for each band and antenna.

Each band has length 1, and any common phase. A missing antenna has 0.
"""

import numpy as np

LIGHT_M_PER_S = 299_792_458
_BAND_HZ = 10e6  # within which a room's channel is nearly flat
LEAST_ANTENNAS = 4  # for x, y, a common phase, and one to check those


def phase_of(values: np.ndarray) -> np.ndarray:
    return np.asarray(values / np.maximum(np.abs(values), np.float32(1e-30)))


def unit(prints: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(prints, axis=-1, keepdims=True)
    return np.asarray(prints / np.maximum(length, np.float32(1e-30)))


def likeness(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The squared cosine between fingerprints, over the antennas that both have."""
    inner = np.sum(unit(first * (second != 0)) * unit(second * (first != 0)).conj(), axis=-1)
    return np.asarray(np.mean(np.abs(inner) ** 2, axis=-1))


def principal(rows: np.ndarray) -> np.ndarray:
    """The direction that (rows, antennas) have in common, whatever each row's phase."""
    return np.asarray(np.linalg.eigh(rows.T @ rows.conj())[1][:, -1])


def bands_of(frequencies_hz: np.ndarray, most: int) -> list[np.ndarray]:
    """The subcarriers of each band."""
    count = min(int(np.ptp(frequencies_hz) // _BAND_HZ) + 1, most, len(frequencies_hz))
    parts = np.array_split(np.argsort(frequencies_hz), count)
    middles = [frequencies_hz[part[len(part) // 2]] for part in parts]
    return [
        part[np.abs(frequencies_hz[part] - middle) <= _BAND_HZ / 2]
        for part, middle in zip(parts, middles, strict=True)
    ]


def fingerprints(csi: np.ndarray, bands: list[np.ndarray]) -> np.ndarray:
    """From (…, antennas, subcarriers) to (…, bands, antennas).

    Each band's is its principal direction, by the power method, which a UE's own phase and timing
    do not move. The root of each magnitude is taken, so that no near antenna outvotes the rest.
    """
    found = []
    for band in bands:
        values = np.take(csi, band, axis=-1)
        sizes = np.abs(values[..., :: len(band) // 8 + 1]).sum(axis=-1)
        vector = (sizes == sizes.max(axis=-1, keepdims=True)).astype(np.complex64)
        for _ in range(2):
            spectrum = unit(vector.conj()[..., None, :] @ values)
            vector = unit((values @ spectrum.conj().swapaxes(-1, -2))[..., 0])
        found.append(phase_of(vector) * np.sqrt(np.abs(vector)))
    return unit(np.stack(found, axis=-2))
