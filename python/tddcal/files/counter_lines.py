# SPDX-License-Identifier: GPL-3.0-or-later
"""Counters' own print-outs, which are no tables: readings with units, labels and dates."""

import re
from collections import Counter
from collections.abc import Collection
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, excerpt
from .dates import STAMP
from .tables import LIMIT_ROWS, Table, column_name, is_comment, read_lines
from .text import plain_number

# Each unit's column, and its power of ten there.
_UNITS = {
    **dict.fromkeys(("s", "sec"), ("phase_s", 0)),
    **{f"{prefix}s": ("phase_s", -3 * power) for power, prefix in enumerate("munp", 1)},
    **dict.fromkeys(("\u00b5s", "\u03bcs"), ("phase_s", -6)),
    **{f"{prefix}Hz": ("frequency_hz", 3 * power) for power, prefix in enumerate(("", *"kMG"))},
    **{f"{prefix}HZ": ("frequency_hz", 3 * power) for power, prefix in enumerate(("", *"KMG"))},
}
# Digits in threes, where it is plain which mark is the decimal one.
_GROUPED = (
    r"\d{1,3}(?:[,'\u2019_]\d{3})+\.\d+(?:,\d{1,3}(?=[^\d.]|$))*"
    r"|\d{1,3}(?:['\u2019_]\d{3})+"
    r"|\d{1,3}\.\d{3}(?:,\d{3})+,\d{1,3}(?![\d.])"
    r"|\d{1,3}\.\d{3},\d{1,3}(?= ?[a-zA-Z\u00b5\u03bc]{1,3}\b)(?![eE])"
)
_EUROPEAN = re.compile(r"[+-]?\d{1,3}(\.\d{3}){2,},\d+", re.ASCII)
_TOKEN = re.compile(rf"[+-]?(?:{_GROUPED})(?:[eE][+-]?\d+)?(?![\d.])|[^\s,;|\"=]+", re.ASCII)
_WITH_UNIT = re.compile(rf"(.*\d)({'|'.join(_UNITS)})")
_LOST = re.compile(r"\b(time[- ]?out|timed out|nan|overflow|error)\b|---", re.IGNORECASE)
_SAMPLE_LINES = 200


def ungrouped(cell: str) -> str:
    """10,000,000.02 and 10.000.000,02 as 10000000.02; anything else as it is."""
    if _EUROPEAN.fullmatch(cell):
        return cell.replace(".", "").replace(",", ".")
    if cell[:1] in "+-0123456789" and _TOKEN.fullmatch(cell):
        return re.sub("[,'\u2019_]", "", cell)
    return cell


class _Reading(NamedTuple):
    stamp: str | None  # a date and time
    numbers: list[str]
    unit: str | None  # of the last number
    label: str  # its words
    grouped: bool

    @property
    def shape(self) -> tuple[bool, int, bool, int]:
        return bool(self.stamp), len(self.numbers), bool(self.unit), len(self.label.split())


def _reading(line: str) -> _Reading:
    line = line.strip().lstrip('["')
    if stamp := STAMP.match(line):
        line = line[stamp.end() :].lstrip("]:")
    numbers, words, unit, grouped = [], [], None, False
    whole = line.strip(' \t;"')
    for token in [whole] if _EUROPEAN.fullmatch(whole) else _TOKEN.findall(line):
        token, suffix = (
            joined.groups() if (joined := _WITH_UNIT.fullmatch(token)) else (token, None)
        )
        if number := plain_number(plain := ungrouped(token), decimal_comma=False):
            numbers.append(number)
            unit, grouped = suffix, grouped or plain != token
        elif token in _UNITS and numbers and not unit:
            unit = token
        else:
            words.append(token)
    return _Reading(stamp[0] if stamp else None, numbers, unit, " ".join(words), grouped)


def _columns(
    path: Path, lines: list[int], readings: list[_Reading | None], in_ns: bool
) -> dict[str, list[str]]:
    """A whole number that never changes, such as a channel's or a status, is no column."""
    read = [each for each in readings if each]
    first, last = read[0], len(read[0].numbers) - 1
    for line, each in zip(lines, readings, strict=True):
        if each and each.label != first.label:
            raise InputError(
                f"{path}, line {line}: holds readings of both {excerpt(first.label)} and"
                f" {excerpt(each.label)}; keep those of one"
            )
    places = [
        place
        for place, number in enumerate(first.numbers)
        if not number.isdigit() or any(each.numbers[place] != number for each in read)
    ] or [last]
    if len(places) + bool(first.stamp) > 2 or (first.unit and places[-1] != last):
        raise InputError(
            f"{path}, line {lines[0]}: has {len(first.numbers)} numbers; keep one reading and its"
            " time, or add a header"
        )
    values = [each.numbers[places[-1]] if each else "" for each in readings]
    names = {_UNITS[each.unit][0] if each.unit else "value" for each in read}
    if len(names) > 1:
        raise InputError(f"{path}: holds both times and frequencies; keep those of one")
    name, shift = ("phase_ns", 9) if in_ns and names == {"phase_s"} else (names.pop(), 0)
    if first.unit:
        powers = [_UNITS[each.unit or ""][1] + shift if each else 0 for each in readings]
        values = [x and str(Decimal(x).scaleb(n)) for x, n in zip(values, powers, strict=True)]
    columns = {name: values}
    if first.stamp:
        columns["time"] = [each.stamp or "" if each else "" for each in readings]
    elif len(places) == 2:
        columns["stamp"] = [each.numbers[places[0]] if each else "" for each in readings]
    return columns


def read_counter_lines(path: Path, unit: str | None, names: Collection[str]) -> Table | None:
    """None if the lines are not of this kind. A line that tells of a time-out is an empty cell.

    `unit` is the one that the user gave, and `names` are those that a header may give the readings.
    """
    lines = read_lines(path, LIMIT_ROWS)
    rows = (line for _, line in lines if not is_comment(line))
    sample = [each for each in map(_reading, islice(rows, _SAMPLE_LINES)) if each.numbers]
    if not sample:
        return None
    shape, _ = Counter(each.shape for each in reversed(sample)).most_common(1)[0]
    has_stamp, _, has_unit, words = shape
    if not (has_stamp or has_unit or words or any(each.grouped for each in sample)):
        return None

    preamble: list[str] = []
    numbers: list[int] = []
    readings: list[_Reading | None] = []
    for number, line in lines:
        reading = None if is_comment(line) else _reading(line)
        if reading and reading.shape == shape and not _LOST.search(reading.label):
            numbers.append(number)
            readings.append(reading)
        elif not readings:
            preamble.append(line)
        elif reading and _LOST.search(line):
            numbers.append(number)
            readings.append(None)
        elif reading and (number != lines[-1][0] or re.search(r"\d", line)):
            raise InputError(f"{path}, line {number}: {excerpt(line)} is not as the other readings")
    # A header with unknown names may be that of anything.
    above = next((line for line in reversed(preamble) if not is_comment(line)), ":")
    is_header = column_name(above) in names and not (has_stamp or has_unit)
    is_told = has_unit or unit or re.search("[:=<]", above)
    is_table = any(name in column_name(above) for name in names)  # whose own error is the right one
    if not readings or not (is_header or (is_told and not is_table)):
        return None
    cells = _columns(path, numbers, readings, unit == "ns")
    if is_header:
        cells = {column_name(above): cells.pop("value"), **cells}
    return Table(path, numbers, cells, False, preamble=preamble)
