# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of a user's own propagation paths, measured or ray-traced."""

from pathlib import Path
from typing import Any, cast

import numpy as np

from ..errors import InputError
from .tables import read_table

_SECONDS = {"delay_s": 1, "delay_us": 1e-6, "delay_ns": 1e-9}
_RADIANS = {"phase_rad": 1, "phase_deg": np.pi / 180}


def read_paths(path: Path) -> list[list[Any]]:
    """Rows of [tx, rx, delay_s, gain_db, phase_rad, doppler_hz], with None for a missing column."""
    table = read_table(
        path,
        [tuple(_SECONDS), ("gain_db", "power_db")],
        [("tx",), ("rx",), tuple(_RADIANS), ("doppler_hz",)],
    )
    if ("tx" in table.cells) != ("rx" in table.cells):
        raise InputError(f"{path}: has one of the columns tx and rx; give both, or neither")
    missing = [None] * len(table.lines)

    def numbers(units: dict[str, float]) -> list[Any]:
        found = [
            cast(list[float], (table.numbers(name) * unit).tolist())
            for name, unit in units.items()
            if name in table.cells
        ]
        return found[0] if found else missing

    columns = [
        table.cells.get("tx", missing),
        table.cells.get("rx", missing),
        numbers(_SECONDS),
        numbers({"gain_db": 1, "power_db": 1}),
        numbers(_RADIANS),
        numbers({"doppler_hz": 1}),
    ]
    return [list(row) for row in zip(*columns, strict=True)]
