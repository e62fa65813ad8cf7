# SPDX-License-Identifier: GPL-3.0-or-later
"""What counters and Stable32 write: time error or frequency, often with no header or times."""

import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, excerpt
from .dates import DAY_S
from .tables import Table

UNITS = {
    "rad": "phase in radians",
    "deg": "phase in degrees",
    "s": "time error in seconds",
    "ns": "time error in nanoseconds",
    "hz": "frequency in Hz",
    "fractional": "fractional frequency",
}
TIME_ERROR = {
    f"{name}_{unit}": unit for name in ("phase", "time_error", "tie") for unit in ("s", "ns")
}
FREQUENCY = {"frequency_hz": "hz", "freq_hz": "hz", "fractional_frequency": "fractional"}
MJD = ("mjd", "time_mjd")
UNNAMED = {1: ["value"], 2: ["stamp", "value"]}

_JULIAN_DAYS = (40_000, 80_000)  # from 1968 to 2077
_LARGEST_OFFSET = 2e-4  # of a carrier
_LARGEST_BEAT_HZ = 1e5
_FREQUENCY_TITLE = re.compile(r"\bfreq(uency)?\b", re.IGNORECASE)
_PHASE_TITLE = re.compile(r"\b(phase|time (error|interval))\b", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"\b(rad(ians?)?|deg(rees?)?|cycles|[munp]s|ppm|ppb|khz)\b", re.IGNORECASE)


def _positive(name: str, value: float | str | None, unit: str) -> Decimal | None:
    if value is None:
        return None
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or not 1e-12 < number < 1e15:
        raise InputError(f"{name}: {excerpt(value)} is not a positive number of {unit}")
    return number


class Hints(NamedTuple):
    """What the user says of a log."""

    interval: Decimal | None = None  # s
    carrier: float | None = None  # Hz
    unit: str | None = None
    wrap: float | None = None  # s; 0 if the readings do not wrap

    @classmethod
    def checked(
        cls,
        interval: float | str | None,
        carrier: float | str | None,
        unit: str | None,
        wrap: float | str | None = None,
    ) -> "Hints":
        if unit is not None and unit.lower() not in UNITS:
            raise InputError(f"unit: {excerpt(unit)} is none of {', '.join(UNITS)}")
        hertz = _positive("carrier", carrier, "Hz")
        period = 0 if wrap in (0, "0") else _positive("wrap", wrap, "seconds")
        return cls(
            _positive("interval", interval, "seconds"),
            None if hertz is None else float(hertz),
            unit and unit.lower(),
            None if period is None else float(period),
        )

    def unit_of(self, table: Table, column: str, values: np.ndarray) -> str:
        """The column's name decides, then the user, and for bare numbers their size and title."""
        named = {**TIME_ERROR, **FREQUENCY}.get(column) or column.partition("_")[2][-3:]
        if named and self.unit and named != self.unit:
            raise InputError(f"{table.path}: its column is {column}, but --unit is {self.unit}")
        if named or self.unit:
            return named or str(self.unit)

        title, largest = " ".join(table.preamble), np.abs(values).max()
        of_frequency = _FREQUENCY_TITLE.search(title) or table.path.suffix.lower() == ".frd"
        if self.carrier and np.all(np.abs(values / self.carrier - 1) < _LARGEST_OFFSET):
            return "hz"
        if largest <= 1 and not _OTHER_UNIT.search(title):
            if not of_frequency:
                return "s"
            if largest < 1e-6 and not _PHASE_TITLE.search(title) and "hz" not in title.lower():
                return "fractional"
        raise table.error(
            0, f"no header tells what {values[0]:.12g} is; give --unit, one of {', '.join(UNITS)}"
        )

    def check_enough(self, path: Path, unit: str, values: np.ndarray, timed: bool) -> None:
        needs = []
        if not timed and self.interval is None:
            needs.append("--interval (the seconds between its rows)")
        absolute = unit == "hz" and np.abs(values).max() > _LARGEST_BEAT_HZ
        if self.wrap and unit not in ("s", "ns"):
            raise InputError(f"{path}: --wrap is for time errors, not for {UNITS[unit]}")
        if self.carrier is None and (absolute or unit in ("s", "ns", "fractional")):
            needs.append("--carrier (the frequency in Hz whose phase is wanted)")
        if needs:
            raise InputError(f"{path}: as {UNITS[unit]}, it needs {' and '.join(needs)}")


def _on_grid(steps: list[Decimal], interval: Decimal) -> list[Decimal]:
    return [round(each / interval) * interval for each in steps]


def row_times(
    table: Table, column: str | None, rows: np.ndarray, interval: Decimal | None, relative: bool
) -> list[Decimal]:
    """Seconds. `rows` are the table's places in the file, in which lost rows count too."""
    if column is None:
        assert interval is not None
        return [int(row) * interval for row in rows]
    if column in (*MJD, "stamp"):
        # Table.times takes any number as it stands only from a column that is in seconds.
        table = Table(table.path, table.lines, {"time_s": table.cells[column]}, table.decimal_comma)
        stamps = table.times("time_s")
    else:
        stamps = table.times(column, relative)

    in_days = column in MJD
    if interval is None or len(stamps) < 2:
        if column == "stamp" and _JULIAN_DAYS[0] < stamps[0] < _JULIAN_DAYS[1]:
            raise table.error(0, f"{stamps[0]} may be seconds or an MJD; give --interval")
        return [each * DAY_S for each in stamps] if in_days else stamps

    step = float(np.median(np.diff([float(each - stamps[0]) for each in stamps]) / np.diff(rows)))
    if relative and interval < 1 and not in_days and all(each % 1 == 0 for each in stamps):
        # A logger's clock tells only whole seconds, in which it takes several readings.
        counted = [stamps[0] + int(row - rows[0]) * interval for row in rows]
        if not step and all(abs(a - b) <= 1 for a, b in zip(counted, stamps, strict=True)):
            return counted
    if not in_days and 0.8 < step / float(interval) < 1.25:
        return stamps
    if column in (*MJD, "stamp") and 0.8 < step * DAY_S / float(interval) < 1.25:
        # Days are written with too few digits to tell when a reading was taken.
        start = stamps[0] * DAY_S
        return [start + each for each in _on_grid([s * DAY_S - start for s in stamps], interval)]
    if column == "stamp" and step == 1 and all(each % 1 == 0 for each in stamps):
        return [each * interval for each in stamps]  # they number the readings
    raise InputError(
        f"{table.path}: its rows are {step * (DAY_S if in_days else 1):g} s apart,"
        f" but --interval is {interval:g}"
    )


def phase_of_frequencies(
    table: Table, values: np.ndarray, unit: str, stamps: list[Decimal], carrier: float | None
) -> np.ndarray:
    """The carrier's phase in radians. A frequency is the mean since the reading before it."""
    if unit != "hz":
        assert carrier is not None
        for row in np.flatnonzero(np.abs(values) > _LARGEST_OFFSET)[:1]:
            raise table.error(row, f"{values[row]:g} is too large for a fractional frequency")
        values = values * carrier
    elif carrier is not None:
        middle = float(np.median(values))
        if abs(middle / carrier - 1) < _LARGEST_OFFSET:
            values = values - carrier
        elif abs(middle) > carrier * _LARGEST_OFFSET:
            raise table.error(
                0,
                f"{middle:.12g} Hz is neither near --carrier {carrier:g} nor an offset from it;"
                " give its nominal value as --carrier",
            )
    steps = np.diff([float(each - stamps[0]) for each in stamps], prepend=0)
    return 2 * np.pi * np.cumsum(values * steps)
