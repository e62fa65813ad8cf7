# SPDX-License-Identifier: GPL-3.0-or-later
"""Logs of phases, for a pair or for one-way links, and what counters write in their place."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from .counter_lines import read_counter_lines, ungrouped
from .counter_log import FREQUENCY, MJD, TIME_ERROR, UNNAMED, Hints, phase_of_frequencies, row_times
from .counter_wraps import pulse_errors, unwrapped
from .tables import NoHeader, Table, read_table

_TIME = ("time_s", "time", "timestamp", "time_stamp", "time_utc", *MJD)
_ANGLE = ("phase_rad", "phase_deg", "phase_unwrapped_rad")
_DETAILS = ("variance_rad2", "frequency_hz", "frequency_variance_hz2")
_UNITLESS = ("phase", "frequency", "freq", "value")
_ENDS = (("tx",), ("rx",))
_DATE = ("date",)
_RECORDED = ("slot", "delay_samples")  # a recording's own columns, which say nothing of a phase
_SECONDS = {"s": Decimal(1), "ns": Decimal("1e-9")}
# SCPI's 9.91e37 for "not a number", and its 9.9e37 for infinity.
_TIMED_OUT = re.compile(r"[+-]?9[.,]9(1|9*)0*E\+?0?37|time[- ]?out", re.IGNORECASE)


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
    are_pulses: bool = False  # the file has the times of pulses, and not their errors
    wrap_s: float = 0  # the period at which its time errors wrapped, if they did

    @property
    def seconds(self) -> np.ndarray:
        """Times from the first row."""
        return np.array([float(stamp - self.stamps[0]) for stamp in self.stamps])

    @property
    def counts_cycles(self) -> bool:
        """Whether the phases hold their whole cycles, as a counter's do."""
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
    """Unwrapped radians start within a cycle and move in small steps. Degrees seldom do both."""
    cycle = 2 * np.pi + 1e-2
    if not cycle < np.abs(phase).max() <= 360:
        return
    last: dict[tuple[int, int], float] = {}
    for row, link in enumerate(links):
        if abs(phase[row] - last.get(link, 0)) > cycle:
            raise table.error(
                row,
                f"phase_rad is {phase[row]:g}, which looks like degrees; name the column phase_deg,"
                " or phase_unwrapped_rad if it is in radians",
            )
        last[link] = phase[row]


def _read_table(path: Path, hints: Hints) -> Table:
    """The values are in the first column. Beside a phase, a frequency is a detail."""
    optional = [_TIME, _DATE, *_ENDS]
    try:
        return read_table(path, [(*_ANGLE, *TIME_ERROR)], [*optional, *zip(_DETAILS, strict=False)])
    except NoHeader as refusal:
        for spellings in (tuple(FREQUENCY), _UNITLESS if hints.unit else _ANGLE):
            try:
                unnamed = None if "frequency_hz" in spellings else UNNAMED
                return read_table(path, [spellings], optional, unnamed)
            except NoHeader:
                continue
        raise InputError(
            f"{str(refusal).partition(': found no')[0]}: found no header with a column phase_rad,"
            " phase_deg, phase_s, frequency_hz or fractional_frequency; one named phase or"
            " frequency needs --unit"
        ) from None


def _read_columns(path: Path, hints: Hints) -> Table:
    try:
        table = _read_table(path, hints)
    except InputError:
        if not (
            printed := read_counter_lines(path, hints.unit, (*_ANGLE, *TIME_ERROR, *FREQUENCY))
        ):
            raise
        return printed
    cells = dict(table.cells)
    if (time := table.column_of(_TIME)) and "date" in cells and ":" in cells[time][0][:3]:
        cells[time] = list(map(" ".join, zip(cells.pop("date"), cells[time], strict=True)))
    return replace(table, cells=cells)


def _readings(table: Table, column: str) -> tuple[Table, np.ndarray]:
    """With plain digits, and NaN for a reading that was lost."""
    cells = table.cells[column]
    if column not in _ANGLE:
        cells = ["" if _TIMED_OUT.fullmatch(cell) else ungrouped(cell) for cell in cells]
    table = replace(table, cells=table.cells | {column: cells})
    return table, table.numbers(column, missing=True)


def _details(table: Table, column: str, unit: str) -> dict[str, np.ndarray]:
    """Warns of every column that is not used."""
    names = [name for name in _DETAILS if name in table.cells and unit in ("rad", "deg")]
    if "frequency_hz" not in names or "frequency_variance_hz2" not in names:
        names = [name for name in names if not name.startswith("frequency")]
    spare = [name for name in (*_DETAILS, *_DATE) if name in table.cells.keys() - {column, *names}]
    others = [name for name in table.others if name not in _RECORDED]
    replace(table, others=others).warn_of_others(*spare)
    found = {name: table.numbers(name) for name in names}
    for name in found.keys() - {"frequency_hz"}:
        for row in np.flatnonzero(found[name] <= 0)[:1]:
            raise table.error(row, f"{name} must be positive")
    return found


def _from_counter(log: PhaseLog, table: Table, column: str, hints: Hints) -> PhaseLog:
    """The log with the carrier's phase in place of the readings."""
    if not log.is_pair:
        raise InputError(f"{table.path}: a one-way log needs phase_rad or phase_deg, not {column}")
    if log.unit not in _SECONDS:
        phase = phase_of_frequencies(table, log.phase, log.unit, log.stamps, hints.carrier)
        return replace(log, phase=phase)
    assert hints.carrier is not None
    errors_s = log.phase * float(_SECONDS[log.unit])
    if pulses := pulse_errors(table, column, _SECONDS[log.unit], log.stamps):
        stamps, errors_s = pulses
        missed = round((stamps[-1] - log.stamps[-1]) / min(b - a for a, b in pairwise(stamps)))
        log = replace(log, stamps=stamps, lost=log.lost + max(missed, 0), are_pulses=True)
    errors_s, wrap_s = unwrapped(table, errors_s, log.seconds, hints.carrier, hints.wrap)
    return replace(log, phase=2 * np.pi * hints.carrier * errors_s, wrap_s=wrap_s)


def read_phase_log(path: Path, hints: Hints = Hints()) -> PhaseLog:  # noqa: B008
    table = _read_columns(path, hints)
    column = "value" if table.headerless else next(iter(table.cells))
    if ("tx" in table.cells) != ("rx" in table.cells):
        raise InputError(f"{path}: a one-way log needs both columns, tx and rx")
    is_pair = "tx" not in table.cells
    time_column = table.column_of((*_TIME, "stamp"))
    if not (time_column or is_pair):
        raise InputError(f"{path}: a one-way log needs a column time_s")

    table, values = _readings(table, column)
    kept = ~np.isnan(values)
    if not kept.any():
        raise table.error(0, f"no row has a value for {column}")
    table, values = table.select(kept), values[kept]
    unit = hints.unit_of(table, column, values)
    hints.check_enough(path, unit, values, timed=time_column is not None)

    is_angle = unit in ("rad", "deg")
    stamps = row_times(table, time_column, np.flatnonzero(kept), hints.interval, not is_angle)
    tx = np.zeros(len(stamps), int) if is_pair else table.indices("tx")
    rx = tx + 1 if is_pair else table.indices("rx")
    links = list(zip(map(int, tx), map(int, rx), strict=True))
    _check_order(table, stamps, links)
    if column == "phase_rad":
        _check_radians(table, values, links)
    if unit == "deg":
        values = np.radians(values)
    details = _details(table, column, unit)
    log = PhaseLog(stamps, tx, rx, values, is_pair, details, int(np.sum(~kept)), unit)
    return log if is_angle else _from_counter(log, table, column, hints)
