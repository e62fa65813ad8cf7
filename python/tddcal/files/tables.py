# SPDX-License-Identifier: GPL-3.0-or-later
"""Delimited tables of numbers, found by the names of their columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain, islice, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, excerpt, warn
from .dates import stamp_seconds
from .memory import memory_limit
from .text import ISO_STAMP, iso_seconds, plain_number, read_text

Columns = Sequence[Sequence[str]]  # the spellings of each
Lines = Sequence[tuple[int, str]]  # with their numbers

LIMIT_MIB = 512
LIMIT_ROWS = 10_000_000
_ROW_BYTES = 700  # that a row takes at most, until its numbers are in arrays
_DELIMITERS = ",;\t| "
_COMMENTS = ("#", "//", "%")
_SPREADSHEET_ERROR = re.compile(r'#(N/?A|NV|[A-Z]+(/0)?[!?])"? *([,;\t|]|$)')  # no comment
_SUMMARIES = {"total", "totals", "sum", "average", "mean"}
_MISSING = re.compile(r"|-+|[+-]?nan|#?n/?a|#nv|null|none", re.IGNORECASE)
_LABEL = re.compile(r"(path_)?(id|index|no|number)|path|row|name|label|(note|comment|remark)s?")
_UNITS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("degree", "degrees", "degrees_north", "degrees_east"), "deg"),
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("index", "id", "no", "utc", "iso", "iso_8601"), ""),
    **{unit: unit for unit in "s ms us ns ps min h rad rad2 deg m cm km ft hz hz2 khz db".split()},
}
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_SIGNS = str.maketrans({"°": "deg", "²": "2", "^": "", "\u00b5": "u", "\u03bc": "u"})
_QUOTED_LINES = 50
_SPREADSHEET_DAYS = (25_000, 60_000)  # from 1968 to 2064
_UNIX_MILLISECONDS = 10**11
_HEADER_WITHIN = 100  # lines that are not blank


class NoHeader(InputError):
    """No line names the required columns."""


@dataclass(frozen=True)
class Table:
    """The cells of the columns that were asked for, under the names that the file gave them."""

    path: Path
    lines: list[int]
    cells: dict[str, list[str]]
    decimal_comma: bool
    headerless: bool = False
    preamble: Sequence[str] = ()  # the lines before the first row
    others: Sequence[str] = ()  # the names of the columns that were not asked for

    def column_of(self, spellings: Collection[str]) -> str | None:
        return next((name for name in self.cells if name in spellings), None)

    def warn_of_others(self, *unused: str) -> None:
        """Name the columns that are passed over, but for those that only label a row."""
        if names := [name for name in (*unused, *self.others) if not _LABEL.fullmatch(name)]:
            warn(f"{self.path}: these columns are not used: {', '.join(names[:12])}")

    def select(self, kept: np.ndarray) -> Table:
        """The rows for which `kept` is true."""
        rows = np.flatnonzero(kept)
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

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

    def numbers(self, column: str, missing: bool = False) -> np.ndarray:
        """With `missing`, a cell that is empty, or says NaN or N/A, is NaN and no error."""
        return np.array(
            [
                np.nan if missing and _MISSING.fullmatch(cell) else float(self._number(column, row))
                for row, cell in enumerate(self.cells[column])
            ]
        )

    def decimals(self, column: str) -> list[Decimal]:
        """With all their digits."""
        return [Decimal(self._number(column, row)) for row in range(len(self.lines))]

    def in_units(self, units: Mapping[str, float], missing: bool = False) -> np.ndarray | None:
        """The column that has one of these names, times that name's factor."""
        column = self.column_of(units)
        return self.numbers(column, missing) * units[column] if column else None

    def indices(self, column: str) -> np.ndarray:
        values = self.numbers(column)
        for row in np.flatnonzero((values < 0) | (values > 1e6) | (values % 1 != 0))[:1]:
            raise self.error(row, f"{column} is {values[row]:g}, not a whole number from 0")
        return values.astype(int)

    def times(self, column: str, relative: bool = False) -> list[Decimal]:
        """Seconds, exactly. Dates count from 1970, and are UTC unless they say more.

        With `relative`, they need only be right against each other.
        """
        if ISO_STAMP.fullmatch(self.cells[column][0]):
            return [self._time_stamp(column, row) for row in range(len(self.lines))]
        first = self.cells[column][0]
        if re.search(r"\d[:/]\d", first):
            if stamps := stamp_seconds(self.cells[column], relative):
                return stamps
            raise self.error(
                0,
                f"{column} is {excerpt(first)}, neither seconds nor an ISO stamp, and its rows do"
                " not all tell their day, month and time",
            )
        seconds = self.decimals(column)
        in_days = _SPREADSHEET_DAYS[0] < seconds[0] < _SPREADSHEET_DAYS[1]
        if not column.endswith("_s") and (in_days or seconds[0] > _UNIX_MILLISECONDS):
            unit = "a spreadsheet's days" if in_days else "a fraction of a second"
            raise self.error(
                0, f"{column} is {first}, which may count in {unit}; if in seconds, name it time_s"
            )
        return seconds

    def _time_stamp(self, column: str, row: int) -> Decimal:
        cell = self.cells[column][row]
        if (seconds := iso_seconds(cell)) is None:
            raise self.error(row, f"{column} is {excerpt(cell)}, not an ISO time stamp")
        return seconds


def is_comment(line: str) -> bool:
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


def read_lines(path: Path, limit_rows: int) -> Lines:
    text = read_text(path, LIMIT_MIB)
    limit_rows = min(limit_rows, memory_limit() // _ROW_BYTES)
    if text.count("\n") > limit_rows + _HEADER_WITHIN:
        raise InputError(f"{path}: has more lines than the limit of {limit_rows:,}")
    return list(_rows(text))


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


def column_name(cell: str) -> str:
    """'Phase [deg]' is phase_deg."""
    return re.sub(r"[^a-z0-9]+", "_", cell.lower().translate(_SIGNS)).strip("_")


class _Layout(NamedTuple):
    names: list[str]
    delimiter: str
    first_row: int  # an index into the lines
    line: int  # the header's number
    headerless: bool = False


def _is_value(cell: str) -> bool:
    return bool(plain_number(cell, decimal_comma=True) or ISO_STAMP.fullmatch(cell))


def _units(line: str, delimiter: str) -> list[str] | None:
    """The line's cells, if it is a row of units."""
    cells = _split(line.lstrip("#/% "), delimiter)
    units = [column_name(cell) for cell in cells]
    has_none = len(cells) > 1 and "-" in cells and not any(units)
    if any(map(_is_value, cells)) or not (has_none or any(_UNITS.get(unit) for unit in units)):
        return None
    if is_comment(line) and not all(unit in _UNITS for unit in units if unit):
        return None
    return [_UNITS.get(unit, unit) for unit in units]


def _with_unit(name: str, unit: str, columns: Columns) -> str | None:
    """`phase` over `deg` is phase_deg. None if the column cannot be in this unit."""
    if not unit or name.endswith(f"_{unit}"):
        return name
    for spellings in columns:
        if f"{name}_{unit}" in spellings:
            return f"{name}_{unit}"
        if name in spellings:
            has_unit = _UNITS.get(name.rpartition("_")[2])
            fitting = [each for each in spellings if each.endswith(f"_{unit}") and not has_unit]
            return fitting[0] if fitting else None
    return name


def _find_header(path: Path, lines: Lines, required: Columns, columns: Columns) -> _Layout | None:
    candidates = list(enumerate(lines[:_HEADER_WITHIN]))
    # NumPy writes its header as a comment, but a real header comes before any comment.
    for index, (number, line) in sorted(candidates, key=lambda c: c[1][1].startswith(_COMMENTS)):
        below, following = lines[index + 1] if index + 1 < len(lines) else (0, "")
        for delimiter in _DELIMITERS:
            written = [column_name(cell) for cell in _split(line.lstrip("#/% "), delimiter)]
            units = _units(following, delimiter)
            pairs = list(zip(written, chain(units or (), repeat("")), strict=False))
            joined = [_with_unit(name, unit, columns) for name, unit in pairs]
            names = [new or old for new, old in zip(joined, written, strict=True)]
            if not all(set(spellings) & set(names) for spellings in required):
                continue
            first_row = index + (2 if units else 1)
            rows = (each for _, each in islice(lines, first_row, None) if not is_comment(each))
            if is_comment(line) and not any(map(_is_value, _split(next(rows, ""), delimiter))):
                continue  # a remark above another header
            if None in joined:
                name, unit = pairs[joined.index(None)]
                raise InputError(f"{path}, line {below}: {name} cannot be in {unit}; convert it")
            return _Layout(names, delimiter, first_row, number)
    return None


def _values(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and the cells of a line that holds only values."""
    for delimiter in ";\t| ,":
        cells = _split(line, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if any(cell.endswith(",") for cell in cells):
            continue
        if any(map(_is_value, cells)) and all(_is_value(c) or _MISSING.fullmatch(c) for c in cells):
            return delimiter, cells
    return None


def _find_values(path: Path, lines: Lines, unnamed: Mapping[int, Sequence[str]]) -> _Layout | None:
    """The layout of a table that has no header, whatever titles and comments it has."""
    head = [(index, *each) for index, each in enumerate(lines[:_HEADER_WITHIN])]
    rows = [(index, found) for index, _, line in head if (found := _values(line))]
    if not rows:
        return None
    first = rows[0][0]
    delimiter, cells = max((found for _, found in rows), key=lambda found: len(found[1]))
    for index, _, line in reversed(head[:first]):  # the first readings may be lost ones
        if all(map(_MISSING.fullmatch, _split(line, delimiter))):
            first = index
        elif not is_comment(line):
            break
    number, line = lines[first]
    above = next((each for _, each in reversed(lines[:first]) if not is_comment(each)), ":")
    if not re.search("[:=]", above) and len(_split(above, delimiter)) == len(cells):
        return None  # that is a header, with other names
    if len(cells) == 1 and all("," in found[1][0] for _, found in rows) and "." not in line:
        raise InputError(
            f"{path}, line {number}: {excerpt(line)} may be one number or two;"
            " add a header, or use decimal points"
        )
    if len(cells) not in unnamed:
        counts = " or ".join(map(str, unnamed))
        raise InputError(
            f"{path}, line {number}: {len(cells)} columns need a header; {counts} need none"
        )
    return _Layout(list(unnamed[len(cells)]), delimiter, first, number, headerless=True)


def choose_columns(where: str, names: list[str], columns: Columns) -> Mapping[str, int]:
    chosen = {}
    for spellings in columns:
        found = [name for name in names if name in spellings]
        if len(found) > 1:
            raise InputError(f"{where}: the columns {' and '.join(found)} give the same thing")
        chosen.update({name: names.index(name) for name in found})
    return chosen


def read_table(
    path: Path,
    required: Columns,
    optional: Columns = (),
    unnamed: Mapping[int, Sequence[str]] | None = None,
    limit_rows: int = LIMIT_ROWS,
) -> Table:
    """Read the columns that go by any of the given spellings; `others` names the rest.

    A table without a header takes the names that `unnamed` has for its number of columns.
    """
    lines, columns = read_lines(path, limit_rows), [*required, *optional]
    layout = _find_header(path, lines, required, columns)
    if layout is None and unnamed:
        layout = _find_values(path, lines, unnamed)
        columns = [(name,) for name in layout.names] if layout else columns
    if layout is None:
        wanted = ", ".join(" or ".join(spellings) for spellings in required)
        where = f"{path}, line {lines[0][0]}" if lines else f"{path}"
        raise NoHeader(f"{where}: found no header with the columns {wanted}")
    names = layout.names
    chosen = choose_columns(f"{path}, line {layout.line}", names, columns)
    named = max(index for index, name in enumerate(names) if name) + 1

    numbers: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in chosen}
    for number, line in lines[layout.first_row :]:
        if is_comment(line):
            continue
        row = _split(line, layout.delimiter)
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
        raise InputError(f"{path}, line {layout.line}: no rows follow the header")

    values = [cell for column in cells.values() for cell in column if ":" not in cell]
    decimal_comma = not any("." in cell for cell in values)
    preamble = [line for _, line in lines[: layout.first_row]]
    others = [name for name in names if name and name not in chosen]
    return Table(path, numbers, cells, decimal_comma, layout.headerless, preamble, others)
