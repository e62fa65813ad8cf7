# SPDX-License-Identifier: GPL-3.0-or-later
"""Dates and times of day, as loggers write them where they do not follow ISO 8601."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal

from .text import iso_seconds

DAY_S = 86_400
_MJD_OF_1970 = 40_587
STAMP = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|[4-7]\d{4}|[12]\d{7})"
    r"(?:T|[ \t,;_]+))?(?P<hour>\d\d?):(?P<rest>\d\d:\d\d(?:\.\d+)?)"
    r"(?: ?(?P<half>[AP]M)\b)?(?P<zone> ?(?:Z|UTC)\b|[+-]\d\d:\d\d)?",
    re.ASCII | re.IGNORECASE,
)


def _day(date: str, month_first: bool) -> int | None:
    """Since 1970."""
    if date.isdigit() and len(date) == 5:
        return int(date) - _MJD_OF_1970
    parts = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.split("[-/.]", date)
    if len(parts[0]) != 4:
        parts = [parts[2], *(parts[:2] if month_first else parts[1::-1])]
    try:
        return (datetime.date(*map(int, parts)) - datetime.date(1970, 1, 1)).days
    except ValueError:
        return None


def _days(dates: Sequence[str], relative: bool) -> dict[str, int] | None:
    """None unless they are dates, and it does not matter which of day and month is first."""
    found = []
    for month_first in (False, True):
        days = {date: _day(date, month_first and date.count(".") < 2) for date in dates}
        if None not in days.values():
            found.append({date: day or 0 for date, day in days.items()})
    if len(found) == 2 and found[0] != found[1]:
        return {dates[0]: 0} if relative and len(dates) == 1 else None
    return found[0] if found else None


def _clock(stamp: re.Match[str]) -> Decimal | None:
    hour = int(stamp["hour"])
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
    return iso_seconds(f"1970-01-01T{hour:02}:{stamp['rest']}{(stamp['zone'] or '').upper()}")


def stamp_seconds(cells: Sequence[str], relative: bool) -> list[Decimal] | None:
    """Since 1970; None unless every cell is such a stamp, and all are unambiguous.

    With `relative`, only their differences must be. Times with no date count from the first
    midnight, and a step back of over half a day is the next day.
    """
    clocks: list[Decimal] = []
    days, dates = 0, []
    for cell in cells:
        if not (stamp := STAMP.fullmatch(cell)) or (clock := _clock(stamp)) is None:
            return None
        if not stamp["date"]:
            days += bool(clocks) and clocks[-1] - (clock + days * DAY_S) > DAY_S / 2
            clock += days * DAY_S
        clocks.append(clock)
        dates.append(stamp["date"])
    if not all(dates):
        return clocks if relative and not any(dates) else None
    if (numbers := _days(list(dict.fromkeys(dates)), relative)) is None:
        return None
    return [numbers[date] * DAY_S + clock for date, clock in zip(dates, clocks, strict=True)]
