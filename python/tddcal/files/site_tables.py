# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of a user's own positions and measured gains."""

from pathlib import Path
from typing import cast

import numpy as np

from ..errors import InputError, warn
from .tables import NoHeader, Table, read_table

_LARGEST = 4096
NO_LINK_DB = -200.0
_X = ("x_m", "x", "easting", "easting_m", "east_m")
_Y = ("y_m", "y", "northing", "northing_m", "north_m")
_Z = ("z_m", "z", "height_m", "height")
_LATITUDE = ("lat", "latitude", "lat_deg", "latitude_deg")
_LONGITUDE = ("lon", "lng", "long", "longitude", "lon_deg", "longitude_deg")
_OTHER_HEIGHTS = tuple(f"{name}_{unit}" for name in ("z", "height") for unit in ("ft", "cm", "mm"))
_NUMBERING = ("ap", "ue", "id", "index", "no", "number")
_ALTITUDES = tuple(name + unit for name in ("alt", "altitude", "elevation") for unit in ("", "_m"))


def _may_be_degrees(table: Table) -> bool:
    """Unnamed units, and a site less than a metre wide or one place finer than a centimetre."""
    if list(table.cells)[:2] != ["x", "y"]:
        return False
    places = np.column_stack([table.numbers("x"), table.numbers("y")])
    largest, width = np.abs(places).max(axis=0), np.ptp(places, axis=0).max()
    is_fine = bool(np.any(places != places.round(2)))
    return largest.min() <= 90 and largest.max() <= 360 and (0 < width < 1 if width else is_fine)


def _warn_of_others(table: Table) -> None:
    """Rows count in their order, whatever a column numbers them."""
    if column := table.column_of(_NUMBERING):
        numbers = [int(cell) for cell in table.cells[column] if cell.isdecimal() and len(cell) < 9]
        if numbers != sorted(numbers):
            warn(f"{table.path}: the rows count in their order, which is not that of {column}")
    table.warn_of_others()


def _heights(table: Table) -> list[list[float]]:
    _warn_of_others(table)
    for column in [name for name in list(table.cells)[2:] if name not in _NUMBERING]:
        if column in _Z:
            return cast(list[list[float]], table.numbers(column)[:, None].tolist())
        if column in _OTHER_HEIGHTS:
            raise InputError(f"{table.path}: {column} must be in metres, and named z_m")
        warn(
            f"{table.path}: {column} is not used; name it z_m if it is the height above the ground"
        )
    return [[] for _ in table.lines]


def _degrees(table: Table, column: str, signs: str, most: int) -> list[str]:
    values = table.numbers(column)
    for row in np.flatnonzero(np.abs(values) > most)[:1]:
        raise table.error(row, f"{column} is {values[row]:g}, not degrees up to {most}")
    return [f"{abs(value)!r} {signs[value < 0]}" for value in map(float, values)]


def read_positions(path: Path) -> list[list[float | str]]:
    """A row for each AP or UE: x and y, or such as '50.1 N' and '8.7 E'; then any height."""
    heights = [_Z, _OTHER_HEIGHTS, *((name,) for name in (*_ALTITUDES, *_NUMBERING))]
    try:
        table = read_table(path, [_X, _Y], heights)
        if not _may_be_degrees(table):
            x, y = (table.numbers(column).tolist() for column in list(table.cells)[:2])
            return [[a, b, *z] for a, b, z in zip(x, y, _heights(table), strict=True)]
        doubt = "are x and y in metres or in degrees? Name them x_m and y_m, or lon and lat"
    except NoHeader:
        doubt = "found no header with the columns x_m and y_m, or lat and lon"
    try:
        table = read_table(path, [_LATITUDE, _LONGITUDE], heights)
    except NoHeader:
        raise InputError(f"{path}: {doubt}") from None
    latitude, longitude = list(table.cells)[:2]
    north, east = _degrees(table, latitude, "NS", 90), _degrees(table, longitude, "EW", 360)
    return [[a, b, *z] for a, b, z in zip(north, east, _heights(table), strict=True)]


def _read_gains(path: Path, first: str, second: str) -> np.ndarray:
    """NaN where the table has no row."""
    table = read_table(path, [(first,), (second,), ("gain_db",)])
    table.warn_of_others()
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
    return cast(list[list[float]], gains.tolist())


def read_ap_gains(path: Path) -> list[list[float]]:
    """Columns `tx`, `rx` and `gain_db`. Two directions are averaged; a missing pair is no link."""
    gains = _read_gains(path, "tx", "rx")
    size = max(gains.shape)
    gains = np.pad(gains, [(0, size - length) for length in gains.shape], constant_values=np.nan)
    both = (np.fmax(gains, gains.T) + np.fmin(gains, gains.T)) / 2
    return np.nan_to_num(both, nan=NO_LINK_DB).tolist()
