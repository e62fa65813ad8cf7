# SPDX-License-Identifier: GPL-3.0-or-later
"""A 5G NR TDD pattern, from its letters or from a base station's configuration."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, excerpt, warn
from .base_stations import MOST_SLOTS, SLOT_SYMBOLS, Cell, read_cell

_WHOLE_SLOTS = {"D": "D" * SLOT_SYMBOLS, "U": "U" * SLOT_SYMBOLS, "F": "G" * SLOT_SYMBOLS}
_LETTERS = re.compile(r"\s*[DSUF][DSUF0-9:+,()\s-]*", re.IGNORECASE | re.ASCII)
_LONGEST_SHORT_DOWNLINK = 3  # slots; up to here the usual split is 10:2:2, and then 6:4:4


@dataclass(frozen=True)
class TddPattern:
    """One whole period, of both patterns if there are two."""

    symbols: str  # D, U or G (guard) for each OFDM symbol, 14 to a slot
    spacing_khz: int | None = None  # between subcarriers, if the source states it

    @property
    def slots(self) -> int:
        return len(self.symbols) // SLOT_SYMBOLS

    def _each_slot(self) -> list[str]:
        return re.findall(f".{{{SLOT_SYMBOLS}}}", self.symbols)

    @property
    def letters(self) -> str:
        """D or U for each slot; S for a mixed one, and F for one of guard symbols alone."""
        letters = {symbols: letter for letter, symbols in _WHOLE_SLOTS.items()}
        return "".join(letters.get(slot, "S") for slot in self._each_slot())

    def __str__(self) -> str:
        """As `read_tdd` takes it: the letters, then each S as downlink:guard:uplink symbols."""
        mixed = [slot for slot in self._each_slot() if slot not in _WHOLE_SLOTS.values()]
        splits = [":".join(str(slot.count(kind)) for kind in "DGU") for slot in mixed]
        return " ".join([self.letters, *splits])


def is_letters(text: str) -> bool:
    """Whether the text is a pattern itself, and not the name of a file."""
    return _LETTERS.fullmatch(text) is not None


def _special_slot(text: str, split: str) -> str:
    counts = split.split(":")
    if not re.fullmatch(r"\d\d?:\d\d?:\d\d?", split) or sum(map(int, counts)) != SLOT_SYMBOLS:
        raise InputError(
            f"{excerpt(text)}: {excerpt(split)} is not a slot's {SLOT_SYMBOLS} symbols as"
            " downlink:guard:uplink, such as 10:2:2"
        )
    return "".join(kind * int(count) for kind, count in zip("DGU", counts, strict=True))


def _usual_split(letters: str, slot: int) -> str:
    before = letters[slot + 1 :] + letters[:slot]
    return "10:2:2" if len(before) - len(before.rstrip("D")) <= _LONGEST_SHORT_DOWNLINK else "6:4:4"


def _from_letters(text: str) -> TddPattern:
    letters = "".join(re.findall("[DSUF]", text.upper()))
    if len(letters) > MOST_SLOTS:
        raise InputError(f"{excerpt(text)}: longer than the limit of {MOST_SLOTS} slots")
    special = [slot for slot, letter in enumerate(letters) if letter == "S"]
    splits = re.findall("[0-9:]+", text) or [_usual_split(letters, slot) for slot in special]
    if len(splits) == 1 and special:
        splits *= len(special)
    if len(splits) != len(special):
        raise InputError(
            f"{excerpt(text)}: has {len(special)} S but {len(splits)} splits;"
            " give one such as 10:2:2 for each S, or one for all"
        )
    mixed = iter([_special_slot(text, split) for split in splits])
    return TddPattern("".join(_WHOLE_SLOTS.get(letter) or next(mixed) for letter in letters))


def _checked(source: str | Path, pattern: TddPattern) -> TddPattern:
    for kind, name in (("D", "downlink"), ("U", "uplink")):
        if kind not in pattern.symbols:
            raise InputError(f"{' '.join(str(source).split())}: {pattern.letters} has no {name}")
    return pattern


def pattern_of(path: Path, cell: Cell) -> TddPattern:
    return _checked(path, TddPattern(cell.symbols, cell.spacing_khz))


def _warn_of_carrier(path: Path, cell: Cell) -> None:
    """For one who takes the cell's pattern alone."""
    bandwidth_mhz, blocks, frequency_hz = cell.carrier
    left_out = [
        *[f"bandwidth of {bandwidth_mhz} MHz"] * bool(bandwidth_mhz),
        *[f"{blocks} resource blocks"] * bool(blocks),
        *[f"carrier at {(frequency_hz or 0) / 1e6:.8g} MHz"] * bool(frequency_hz),
        *["bandwidth and carrier"] * bool(cell.doubt),
    ]
    if left_out:
        warn(
            f"tdd: takes only the pattern and spacing from {path}, not its"
            f" {' or '.join(left_out)}; --cell takes those too"
        )


def read_tdd(source: str | Path) -> TddPattern:
    """Letters such as `DDDSU 10:2:2`, or an srsRAN Project or OpenAirInterface file."""
    if isinstance(source, str) and is_letters(source):
        return _checked(source, _from_letters(source))
    if not Path(source).suffix and not Path(source).exists():
        raise InputError(
            f"{excerpt(str(source))}: neither a file nor a pattern of D, S and U, such as DDDSU"
        )
    cell = read_cell(Path(source))
    pattern = pattern_of(Path(source), cell)
    _warn_of_carrier(Path(source), cell)
    return pattern
