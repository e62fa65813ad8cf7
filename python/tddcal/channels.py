# SPDX-License-Identifier: GPL-3.0-or-later
"""The reciprocal channels between all pairs of APs."""

from functools import cached_property

import numpy as np


class ApChannels:
    """Channel matrices, scaled so that full power into them gives the SNR.

    `packed[p, m, n]` joins antenna m of the lower and antenna n of the higher AP of pair p, with
    the pairs in the order of `numpy.triu_indices`.
    """

    def __init__(self, aps: int, packed: np.ndarray) -> None:
        self.aps = aps
        self.antennas = packed.shape[-1]
        self.packed = packed
        self._directions: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def pair(self, a: int | np.ndarray, b: int | np.ndarray) -> np.ndarray:
        low, high = np.minimum(a, b), np.maximum(a, b)
        return low * (2 * self.aps - low - 1) // 2 + high - low - 1

    def matrix(self, tx: int, rx: int) -> np.ndarray:
        """G, of shape (receive antennas, transmit antennas)."""
        matrix = self.packed[self.pair(tx, rx)]
        return matrix.T if tx < rx else matrix

    @cached_property
    def strengths(self) -> np.ndarray:
        """The Frobenius norms, (APs, APs)."""
        parts = self.packed.reshape(len(self.packed), self.antennas**2).view(np.float32)
        strengths = np.zeros((self.aps, self.aps))
        strengths[np.triu_indices(self.aps, 1)] = np.sqrt(np.einsum("pi,pi->p", parts, parts))
        return strengths + strengths.T

    def direction(self, tx: int, rx: int) -> np.ndarray:
        """The unit beam that reaches `rx` best: G's leading right-singular vector."""
        pair = int(self.pair(tx, rx))
        if pair not in self._directions:
            matrix = self.packed[pair].astype(complex)
            from_high = np.linalg.eigh(matrix.conj().T @ matrix)[1][:, -1]
            from_low = (matrix @ from_high).conj()
            norm = np.linalg.norm(from_low)
            self._directions[pair] = (from_low / norm if norm > 0 else from_high, from_high)
        return self._directions[pair][tx > rx]

    def arrivals(self, tx: int, beam: np.ndarray) -> np.ndarray:
        """What every AP receives from one AP's beam, (APs, antennas)."""
        beam = beam.astype(np.complex64)
        received = np.zeros((self.aps, self.antennas), complex)
        if tx > 0:
            received[:tx] = self.packed[self.pair(np.arange(tx), tx)] @ beam
        first = self.pair(tx, tx + 1)
        received[tx + 1 :] = beam @ self.packed[first : first + self.aps - tx - 1]
        return received
