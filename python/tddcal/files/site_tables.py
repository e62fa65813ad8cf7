# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of a user's own positions and measured gains."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from .tables import read_table

_LARGEST = 4096
NO_LINK_DB = -200.0


def read_positions(path: Path) -> list[list[float]]:
    """Columns `x_m` and `y_m`, with a row for each AP or UE in order."""
    table = read_table(path, [("x_m", "x"), ("y_m", "y")])
    return np.column_stack([table.numbers(column) for column in table.cells]).tolist()


def _read_gains(path: Path, first: str, second: str) -> np.ndarray:
    """NaN where the table has no row."""
    table = read_table(path, [(first,), (second,), ("gain_db",)])
    rows, columns = table.indices(first), table.indices(second)
    if max(rows.max(), columns.max()) >= _LARGEST:
        raise InputError(f"{path}: {first} and {second} must be below the limit of {_LARGEST}")
    gains = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    for row, (a, b, gain) in enumerate(zip(rows, columns, table.numbers("gain_db"), strict=True)):
        if not np.isnan(gains[a, b]):
            raise table.error(row, f"a second gain for {first} {a} and {second} {b}")
        gains[a, b] = gain
    return gains


def read_ue_gains(path: Path) -> list[list[float]]:
    """Columns `ap`, `ue` and `gain_db`, with a row for every pair."""
    gains = _read_gains(path, "ap", "ue")
    for ap, ue in np.argwhere(np.isnan(gains))[:1]:
        raise InputError(f"{path}: no gain for ap {ap} and ue {ue}; both count from 0")
    return gains.tolist()


def read_ap_gains(path: Path) -> list[list[float]]:
    """Columns `tx`, `rx` and `gain_db`. Two directions are averaged; a missing pair is no link."""
    gains = _read_gains(path, "tx", "rx")
    size = max(gains.shape)
    gains = np.pad(gains, [(0, size - length) for length in gains.shape], constant_values=np.nan)
    both = (np.fmax(gains, gains.T) + np.fmin(gains, gains.T)) / 2
    return np.nan_to_num(both, nan=NO_LINK_DB).tolist()
