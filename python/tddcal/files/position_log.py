# SPDX-License-Identifier: GPL-3.0-or-later
"""A log of the UEs' true positions, as from a rover or a motion tracker."""

from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from .tables import Table, read_table

_TIME = ("time_s", "times_s", "t_s", "time", "t", "timestamp", "time_stamp", "time_utc", "utc")
_UNITS = {"_m": 1.0, "": 1.0, "_cm": 1e-2, "_mm": 1e-3}
_COORDINATES = [{axis + unit: metres for unit, metres in _UNITS.items()} for axis in "xyz"]
_UE = ("ue", "ue_id", "ue_index")
_LEAST_DATE_S = 10**9  # since 1970; a smaller time counts from the channels' first period
_GAP_S, _GAP_STEPS = 1.0, 5  # a pause that is longer than both says nothing of the way


class Track(NamedTuple):
    times_s: np.ndarray  # rising
    places_m: np.ndarray  # (times, 3)
    gap_s: float

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """(times, 3), on straight lines. NaN outside the log, and where the UE moved in a gap."""
        places = np.column_stack(
            [np.interp(times_s, self.times_s, axis, np.nan, np.nan) for axis in self.places_m.T]
        )
        after = np.searchsorted(self.times_s, times_s).clip(max=len(self.times_s) - 1)
        before = (after - 1).clip(min=0)
        in_gap = self.times_s[after] - self.times_s[before] > self.gap_s
        moved = (self.places_m[after] != self.places_m[before]).any(axis=1)
        places[in_gap & moved & (times_s != self.times_s[after])] = np.nan
        return places


def _track(table: Table, rows: np.ndarray, times_s: np.ndarray, places: np.ndarray) -> Track:
    rows = rows[np.argsort(times_s[rows], kind="stable")]
    steps = np.diff(times_s[rows])
    for row in rows[1:][(steps == 0) & np.diff(places[rows], axis=0).any(axis=1)][:1]:
        raise table.error(row, "a second place for the same UE and time")
    usual_s = np.median(steps[steps > 0]) if steps.any() else 0
    return Track(times_s[rows], places[rows], max(_GAP_S, _GAP_STEPS * float(usual_s)))


def read_position_log(path: Path, start_s: Decimal | None, ues: int) -> dict[int, Track]:
    """By UE. `start_s` is the channels' first period since 1970, from which the times count."""
    x, y, z = map(tuple, _COORDINATES)
    table = read_table(path, [_TIME, x, y], [z, _UE])
    table.warn_of_others()
    stamps = table.times(str(table.column_of(_TIME)))
    origin = start_s if stamps[0] >= _LEAST_DATE_S else Decimal(0)
    if origin is None:
        raise InputError(
            f"{path}: its times are dates, but the channels have no start_utc;"
            " give seconds from their first period"
        )
    times_s = np.array([float(each - origin) for each in stamps])
    columns = [table.in_units(units, missing=True) for units in _COORDINATES]
    if columns[2] is None:
        warn(f"{path}: has no z_m, so the heights are taken as 0")
    places = np.column_stack([np.zeros(len(stamps)) if c is None else c for c in columns])
    if not (column := table.column_of(_UE)) and ues > 1:
        raise InputError(f"{path}: needs a column ue, since the channels are of {ues} UEs")
    owners = table.indices(column) if column else np.zeros(len(stamps), int)
    for row in np.flatnonzero(owners >= ues)[:1]:
        raise table.error(row, f"{column} is {owners[row]}, but the UEs are 0 to {ues - 1}")
    seen = ~np.isnan(places).any(axis=1)
    if not seen.any():
        raise InputError(f"{path}: no row has a whole position")
    return {
        int(ue): _track(table, np.flatnonzero(seen & (owners == ue)), times_s, places)
        for ue in np.unique(owners[seen])
    }
