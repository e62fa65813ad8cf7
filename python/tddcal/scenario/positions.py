# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions as a scenario keeps them: in metres, or in degrees that say so."""

import re
from typing import Any

import numpy as np

from ..errors import excerpt
from ..files.site_tables import read_positions
from .values import Kind, list_of, number, rows, whole

# (x, y) in metres, or a latitude and a longitude such as ("50.1 N", "8.7 E"); then any height.
Position = tuple[Any, ...]

_METRES = number(-1e8, 1e8)
_HEIGHT = number(-1e4, 1e4)
_ANGLE = re.compile(r"(\d[\d.e-]{0,30}) ?°? ?([NSEW])", re.IGNORECASE)
_VALUES = list_of(Kind(lambda value: value, ""))


def _read_position(value: Any) -> Position:
    parts = _VALUES.read(value)
    if len(parts) not in (2, 3):
        raise ValueError(f"{excerpt(value)} is not a list of 2 values, or 3 with a height")
    height = [_HEIGHT.read(part) for part in parts[2:]]
    angles = {}
    for part in parts[:2]:
        if isinstance(part, str) and (match := _ANGLE.fullmatch(part.strip())):
            is_latitude = (sign := match[2].upper()) in "NS"
            angles[is_latitude] = f"{number(0, 90 if is_latitude else 360).read(match[1])!r} {sign}"
    if len(angles) == 1:
        raise ValueError(f"{excerpt(value)} needs a latitude (N or S) and a longitude (E or W)")
    ground = [angles[True], angles[False]] if angles else map(_METRES.read, parts[:2])
    return (*ground, *height)


def in_degrees(position: Position) -> bool:
    return isinstance(position[0], str)


def degrees(position: Position) -> list[float]:
    """The latitude and longitude, north and east."""
    return [float(angle[:-2]) * (-1 if angle[-1] in "SW" else 1) for angle in position[:2]]


_ROWS = rows(Kind(_read_position, ""), "list of [x, y] or [x, y, z], or a table", read_positions)


def _read_all(value: Any) -> tuple[Position, ...]:
    positions: tuple[Position, ...] = _ROWS.read(value)
    if len({len(position) for position in positions}) > 1:
        raise ValueError("give a height for every position, or for none")
    if len(set(map(in_degrees, positions))) > 1:
        raise ValueError("some positions are in degrees, and some in metres")
    return positions


def separated(value: Any) -> list[Any]:
    """A list, its text with commas, or its one value."""
    if isinstance(value, str):
        return list(value.strip("[]() ").split(","))
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _read_reference(value: Any) -> tuple[Any, ...]:
    if len(parts := separated(value)) not in (1, 4):
        raise ValueError(f"{excerpt(value)} is neither a UE's number, nor that and its x, y and z")
    return whole(0, 10**6).read(parts[0]), *map(_METRES.read, parts[1:])


REFERENCE = Kind(_read_reference, "a UE, or [UE, x, y, z]")
POSITIONS = Kind(_read_all, _ROWS.text, names_file=True)
