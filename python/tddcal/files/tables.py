# SPDX-License-Identifier: GPL-3.0-or-later
"""Delimited tables of numbers, found by the names of their columns."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np

from ..errors import InputError, excerpt
from .text import plain_number, read_text

LIMIT_MIB = 512
_DELIMITERS = ",;\t| "
_COMMENTS = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r'#(N/?A|NV|[A-Z]+(/0)?[!?])"? *[,;\t|]')  # no comment
_SUMMARIES = {"total", "totals", "sum", "average", "mean"}
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_QUOTED_LINES = 50
_SPREADSHEET_DAYS = (25_000, 60_000)  # from 1968 to 2064
_UNIX_MILLISECONDS = 10**11
_HEADER_WITHIN = 100  # lines that are not blank
_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:[.,](\d+))? ?(?:([Zz]|UTC)|([+-]\d\d):?(\d\d)?)?",
    re.ASCII,
)


@dataclass(frozen=True)
class Table:
    """The cells of the columns that were asked for, under the names that the file gave them."""

    path: Path
    lines: list[int]
    cells: dict[str, list[str]]
    decimal_comma: bool

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def _number(self, column: str, row: int) -> str:
        cell = self.cells[column][row]
        number = plain_number(cell, self.decimal_comma)
        if number is None or abs(float(number)) > 1e30:
            hint = ""
            if "," in cell:
                hint = "; use one decimal mark throughout, and no thousands separator"
            raise self.error(row, f"{column} is {excerpt(cell)}, not a usable number{hint}")
        return number

    def numbers(self, column: str) -> np.ndarray:
        return np.array([float(self._number(column, row)) for row in range(len(self.lines))])

    def indices(self, column: str) -> np.ndarray:
        values = self.numbers(column)
        for row in np.flatnonzero((values < 0) | (values > 1e6) | (values % 1 != 0))[:1]:
            raise self.error(row, f"{column} is {values[row]:g}, not a whole number from 0")
        return values.astype(int)

    def times(self, column: str) -> list[Decimal]:
        """Seconds, exactly. ISO time stamps count from 1970, and are UTC unless they say more."""
        if _ISO.fullmatch(self.cells[column][0]):
            return [self._time_stamp(column, row) for row in range(len(self.lines))]
        first = self.cells[column][0]
        if re.search(r"\d[:/]\d", first):
            raise self.error(0, f"{column} is {excerpt(first)}, neither seconds nor an ISO stamp")
        seconds = [Decimal(self._number(column, row)) for row in range(len(self.lines))]
        in_days = _SPREADSHEET_DAYS[0] < seconds[0] < _SPREADSHEET_DAYS[1]
        if not column.endswith("_s") and (in_days or seconds[0] > _UNIX_MILLISECONDS):
            unit = "a spreadsheet's days" if in_days else "a fraction of a second"
            raise self.error(
                0, f"{column} is {first}, which may count in {unit}; if in seconds, name it time_s"
            )
        return seconds

    def _time_stamp(self, column: str, row: int) -> Decimal:
        cell = self.cells[column][row]
        try:
            match = _ISO.fullmatch(cell)
            if match is None:
                raise ValueError
            day, clock, fraction, _, hours, minutes = match.groups()
            seconds = int(np.datetime64(f"{day}T{clock}", "s").astype(np.int64))
        except ValueError:
            raise self.error(row, f"{column} is {excerpt(cell)}, not an ISO time stamp") from None
        if hours:
            seconds -= int(hours) * 3600 + int(hours[0] + (minutes or "0")) * 60
        return seconds + Decimal(f"0.{fraction or 0}")


def _is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(line)


def _rows(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their line numbers. A quoted cell may span lines."""
    lines, index = text.split("\n"), 0
    while index < len(lines):
        first, line = index, lines[index]
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not line.startswith(_COMMENTS):
            ahead = range(index + 1, min(index + _QUOTED_LINES, len(lines)))
            index = next((each for each in ahead if lines[each].count('"') % 2), index)
            line = " ".join(lines[first : index + 1])
        index += 1
        if line.strip(' \t,;|"'):
            yield first + 1, line


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _name(cell: str) -> str:
    """'Phase [deg]' is phase_deg."""
    return re.sub(r"[^a-z0-9]+", "_", cell.lower().replace("°", "deg")).strip("_")


def _find_header(
    path: Path, lines: Sequence[tuple[int, str]], required: Sequence[Sequence[str]]
) -> tuple[int, str, list[str]]:
    candidates = list(enumerate(lines[:_HEADER_WITHIN]))
    # NumPy writes its header as a comment, but a real header comes before any comment.
    for index, (_, line) in sorted(candidates, key=lambda each: each[1][1].startswith(_COMMENTS)):
        for delimiter in _DELIMITERS:
            names = [_name(cell) for cell in _split(line.lstrip("#/% "), delimiter)]
            if all(set(spellings) & set(names) for spellings in required):
                return index, delimiter, names
    wanted = ", ".join(" or ".join(spellings) for spellings in required)
    where = f"{path}, line {lines[0][0]}" if lines else f"{path}"
    raise InputError(f"{where}: found no header with the columns {wanted}")


def _choose_columns(
    where: str, names: list[str], columns: Sequence[Sequence[str]]
) -> Mapping[str, int]:
    chosen = {}
    for spellings in columns:
        found = [name for name in names if name in spellings]
        if len(found) > 1:
            raise InputError(f"{where}: the columns {' and '.join(found)} give the same thing")
        chosen.update({name: names.index(name) for name in found})
    return chosen


def read_table(
    path: Path, required: Sequence[Sequence[str]], optional: Sequence[Sequence[str]] = ()
) -> Table:
    """Read the columns that go by any of the given spellings; others are ignored."""
    lines = list(_rows(read_text(path, LIMIT_MIB)))
    header, delimiter, names = _find_header(path, lines, required)
    chosen = _choose_columns(f"{path}, line {lines[header][0]}", names, [*required, *optional])
    named = max(index for index, name in enumerate(names) if name) + 1

    numbers: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in chosen}
    for number, line in lines[header + 1 :]:
        if _is_comment(line):
            continue
        row = _split(line, delimiter)
        if len(row) < named or any(row[len(names) :]):
            hint = "is the file cut short?" if len(row) < named else "quote any decimal commas"
            raise InputError(f"{path}, line {number}: {len(row)} cells for {named} columns; {hint}")
        if row[0].lower().rstrip(":") in _SUMMARIES:
            raise InputError(
                f"{path}, line {number}: the row {excerpt(row[0])} sums up the others; remove it"
            )
        numbers.append(number)
        for name, index in chosen.items():
            cells[name].append(row[index])
    if not numbers:
        raise InputError(f"{path}, line {lines[header][0]}: no rows follow the header")

    values = [cell for column in cells.values() for cell in column if ":" not in cell]
    return Table(path, numbers, cells, decimal_comma=not any("." in cell for cell in values))
