# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of phases, for a pair or for one-way links, and what counters write in their place."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..errors import InputError
from .counter_log import FREQUENCY, MJD, TIME_ERROR, UNNAMED, Hints, counter_phase, row_times
from .tables import NoHeader, Table, read_table

_TIME = ("time_s", "time", "timestamp", "time_stamp", "time_utc", *MJD)
_ANGLE = ("phase_rad", "phase_deg", "phase_unwrapped_rad")
_DETAILS = ("variance_rad2", "frequency_hz", "frequency_variance_hz2")
_UNITLESS = ("phase", "frequency", "freq", "value")
_ENDS = (("tx",), ("rx",))


@dataclass(frozen=True)
class PhaseLog:
    """A log in order of time. A pair's is the one link from 0 to 1."""

    stamps: list[Decimal]  # seconds, exactly as the file has them
    tx: np.ndarray
    rx: np.ndarray
    phase: np.ndarray  # rad
    is_pair: bool
    details: dict[str, np.ndarray]  # the variance and frequency columns, if it has them
    lost: int = 0  # rows without a value, which are left out
    unit: str = "rad"  # of the file's values, one of counter_log.UNITS

    @property
    def seconds(self) -> np.ndarray:
        """Times from the first row."""
        return np.array([float(stamp - self.stamps[0]) for stamp in self.stamps])

    @property
    def counts_turns(self) -> bool:
        """Whether the phases hold their whole turns, as a counter's do."""
        return self.unit not in ("rad", "deg")


def _check_order(table: Table, stamps: list[Decimal], links: list[tuple[int, int]]) -> None:
    last: dict[tuple[int, int], Decimal] = {}
    for row, (stamp, link) in enumerate(zip(stamps, links, strict=True)):
        if row and stamp < stamps[row - 1]:
            raise table.error(row, f"time goes back from {stamps[row - 1]} to {stamp}; sort it")
        if link[0] == link[1]:
            raise table.error(row, f"tx and rx are both {link[0]}")
        if last.get(link) == stamp:
            raise table.error(row, f"a second phase for the time {stamp}")
        last[link] = stamp


def _check_radians(table: Table, phase: np.ndarray, links: list[tuple[int, int]]) -> None:
    """Unwrapped radians start within a turn and move in small steps. Degrees seldom do both."""
    turn = 2 * np.pi + 1e-2
    if not turn < np.abs(phase).max() <= 360:
        return
    last: dict[tuple[int, int], float] = {}
    for row, link in enumerate(links):
        if abs(phase[row] - last.get(link, 0)) > turn:
            raise table.error(
                row,
                f"phase_rad is {phase[row]:g}, which looks like degrees; name the column phase_deg,"
                " or phase_unwrapped_rad if it is in radians",
            )
        last[link] = phase[row]


def _read_columns(path: Path, hints: Hints) -> Table:
    """The values are in the first column. Beside a phase, a frequency is a detail."""
    try:
        return read_table(
            path, [(*_ANGLE, *TIME_ERROR)], [_TIME, *_ENDS, *((name,) for name in _DETAILS)]
        )
    except NoHeader as refusal:
        for spellings in (tuple(FREQUENCY), _UNITLESS if hints.unit else _ANGLE):
            try:
                unnamed = None if "frequency_hz" in spellings else UNNAMED
                return read_table(path, [spellings], [_TIME, *_ENDS], unnamed)
            except NoHeader:
                continue
        raise InputError(
            f"{str(refusal).partition(': found no')[0]}: found no header with a column phase_rad,"
            " phase_deg, phase_s, frequency_hz or fractional_frequency; one named phase or"
            " frequency needs --unit"
        ) from None


def read_phase_log(path: Path, hints: Hints = Hints()) -> PhaseLog:  # noqa: B008
    table = _read_columns(path, hints)
    column = "value" if table.headerless else next(iter(table.cells))
    if ("tx" in table.cells) != ("rx" in table.cells):
        raise InputError(f"{path}: a one-way log needs both columns, tx and rx")
    is_pair = "tx" not in table.cells
    time_column = next((name for name in table.cells if name in (*_TIME, "stamp")), None)
    if not (time_column or is_pair):
        raise InputError(f"{path}: a one-way log needs a column time_s")

    values = table.numbers(column, missing=True)
    kept = ~np.isnan(values)
    if not kept.any():
        raise table.error(0, f"no row has a value for {column}")
    table, values = table.select(kept), values[kept]
    unit = hints.unit_of(table, column, values)
    hints.check_enough(path, unit, values, timed=time_column is not None)

    stamps = row_times(table, time_column, np.flatnonzero(kept), hints.interval)
    tx = np.zeros(len(stamps), int) if is_pair else table.indices("tx")
    rx = tx + 1 if is_pair else table.indices("rx")
    links = list(zip(map(int, tx), map(int, rx), strict=True))
    _check_order(table, stamps, links)

    if unit == "deg":
        values = np.radians(values)
    elif unit != "rad":
        if not is_pair:
            raise InputError(f"{path}: a one-way log needs phase_rad or phase_deg, not {column}")
        values = counter_phase(table, values, unit, stamps, hints.carrier)
    elif column == "phase_rad":
        _check_radians(table, values, links)

    details = _DETAILS if unit in ("rad", "deg") else ()
    found = {name: table.numbers(name) for name in details if name in table.cells}
    for name in found.keys() - {"frequency_hz"}:
        for row in np.flatnonzero(found[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive")
    return PhaseLog(stamps, tx, rx, values, is_pair, found, int(np.sum(~kept)), unit)
