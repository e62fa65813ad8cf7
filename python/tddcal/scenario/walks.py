# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a world's UEs walk."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import excerpt
from ..files.tables import read_table
from .values import Kind, list_of, number, rows, whole

_FASTEST_M_PER_S = 100
_COLUMNS = {"time_s": number(0, 1e7), "ue": whole(0, 8191)} | dict.fromkeys(
    ("x_m", "y_m", "z_m"), number(-1e4, 1e4)
)


class Waypoint(NamedTuple):
    time_s: float
    ue: int
    x_m: float
    y_m: float
    z_m: float


def _read_table(path: Path) -> list[list[float]]:
    table = read_table(path, [(name,) for name in _COLUMNS])
    table.warn_of_others()
    return list(map(list, zip(*map(table.numbers, _COLUMNS), strict=True)))


def _read_waypoint(value: Any) -> Waypoint:
    parts = list_of(Kind(lambda part: part, "")).read(value)
    if len(parts) != len(_COLUMNS):
        raise ValueError(f"{excerpt(value)} is not [{', '.join(_COLUMNS)}]")
    return Waypoint(*(kind.read(part) for kind, part in zip(_COLUMNS.values(), parts, strict=True)))


_ROWS = rows(Kind(_read_waypoint, ""), f"list of [{', '.join(_COLUMNS)}], or a table", _read_table)


def _read_walks(value: Any) -> tuple[Waypoint, ...]:
    points = sorted(set(_ROWS.read(value)), key=lambda point: (point.ue, point))
    steps = np.diff(np.array(points), axis=0)
    too_fast = np.linalg.norm(steps[:, 2:], axis=1) > _FASTEST_M_PER_S * steps[:, 0]
    for row in np.flatnonzero(too_fast & (steps[:, 1] == 0))[:1]:
        raise ValueError(
            f"UE {points[row].ue} moves faster than {_FASTEST_M_PER_S} m/s"
            f" after {points[row].time_s:g} s"
        )
    return tuple(points)


WALKS = Kind(_read_walks, _ROWS.text, names_file=True)
