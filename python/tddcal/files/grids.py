# SPDX-License-Identifier: GPL-3.0-or-later
"""Resource grids in NumPy's own format."""

import tokenize
from pathlib import Path

import numpy as np

from ..errors import InputError
from .guard import note_input


def read_grids(path: Path, role: str = "--grids") -> np.ndarray:
    """Mapped, not read, so that a header cannot claim more memory than the file has."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    note_input(path, role)
    try:
        grids = np.lib.format.open_memmap(path, "r")
    except (ValueError, EOFError, OverflowError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError(
            f"{path}: not a whole .npy file of numbers, as numpy.save writes"
        ) from None
    if grids.offset + grids.nbytes != path.stat().st_size:
        raise InputError(f"{path}: holds more than one array")
    return grids
