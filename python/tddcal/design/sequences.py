# SPDX-License-Identifier: GPL-3.0-or-later
"""Pseudo-random sequences by name. A hash, unlike NumPy's generators, is the same in every release.

Cell 0 has the plain sequences, which stored recordings hold. Every other cell has its own.
"""

import hashlib

import numpy as np


def _hashed(name: str, cell_id: int, size: int) -> np.ndarray:
    text = f"{name} of cell {cell_id}" if cell_id else name
    return np.frombuffer(hashlib.shake_128(text.encode()).digest(size), np.uint8)


def bpsk(name: str, length: int, cell_id: int) -> np.ndarray:
    """It starts with 1."""
    bits = np.unpackbits(_hashed(name, cell_id, length // 8 + 1))
    return np.where(bits[:length] == bits[0], 1, -1).astype(complex)


def qpsk(name: str, length: int, cell_id: int) -> np.ndarray:
    return np.exp(0.5j * np.pi * ((_hashed(name, cell_id, length) & 3) + 0.5))


def shuffled(symbols: np.ndarray, name: str, cell_id: int) -> np.ndarray:
    """The same symbols in the cell's own order."""
    if not cell_id:
        return symbols
    return symbols[np.argsort(_hashed(name, cell_id, 4 * len(symbols)).view("<u4"), kind="stable")]
