# SPDX-License-Identifier: GPL-3.0-or-later
"""The TDD pattern in the configuration of an srsRAN Project or OpenAirInterface base station."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, excerpt, suggestion
from .settings import Setting, read_settings

SLOT_SYMBOLS = 14
MOST_SLOTS = 160  # 20 ms at 120 kHz

_SPACINGS_KHZ = (15, 30, 60, 120)
_TDD_BANDS = {34, 38, 39, 40, 41, 46, 47, 48, 50, 51, 53, 54, 77, 78, 79, 90, 96, 101, 102, 104}
_TDD_BANDS |= set(range(257, 264))
_FIRST_ARFCN_ALWAYS_TDD = 620_000  # 3.3 GHz

# Each stack's names, and its defaults: the period, then the rest of TS 38.331's TDD-UL-DL-Pattern.
_SRSRAN = {
    "dl_ul_tx_period": 10,
    "nof_dl_slots": 6,
    "nof_dl_symbols": 8,
    "nof_ul_slots": 3,
    "nof_ul_symbols": 0,
}
_OAI = {
    "dl_UL_TransmissionPeriodicity": None,
    "nrofDownlinkSlots": 7,
    "nrofDownlinkSymbols": 6,
    "nrofUplinkSlots": 2,
    "nrofUplinkSymbols": 4,
}
_OAI_PERIODS_MS = (0.5, 0.625, 1, 1.25, 2, 2.5, 5, 10, 3, 4)
_VITAL = [
    *_SRSRAN,
    *_OAI,
    *(f"{name}2" for name in _OAI),
    "tdd_ul_dl_cfg",
    "pattern2",
    "common_scs",
    "referenceSubcarrierSpacing",
]


class Cell(NamedTuple):
    symbols: str
    spacing_khz: int | None


class _Reader:
    """Looks settings up, and remembers which it has seen."""

    def __init__(self) -> None:
        self.used: set[Setting] = set()

    def groups(self, parents: Sequence[Setting], name: str) -> list[Setting]:
        found = [group for parent in parents for group in parent.named(name)]
        for group in found:
            if group.text not in (None, "", "~", "null"):
                raise group.error(f"{name} is {excerpt(group.text)}, not a group of settings")
            for merge in group.named("<<"):
                raise merge.error("neither stack reads YAML's merge key; write the settings out")
        self.used.update(found)
        return found

    def value(self, groups: Sequence[Setting], name: str) -> Setting | None:
        """A later group overrides an earlier one."""
        last = None
        for group in groups:
            found = group.named(name)
            for again in (each for each in found if each.text != found[0].text):
                raise again.error(f"{name} is set twice, to different values")
            self.used.update(found)
            last = found[0] if found else last
        return last

    def whole(self, groups: Sequence[Setting], name: str, default: int | None, most: int) -> int:
        setting = self.value(groups, name)
        if setting is not None:
            return _whole(setting, most)
        if default is None:
            raise groups[-1].error(f"{name} is missing")
        return default


def _whole(setting: Setting, most: int, decoration: str = "^$") -> int:
    text = re.sub(decoration, "", setting.text or "", flags=re.IGNORECASE)
    if not re.fullmatch(r"\+?[0-9]{1,9}", text) or int(text) > most:
        raise setting.error(
            f"{setting.name} is {excerpt(setting.text or '')}, not a whole number from 0 to {most}"
        )
    return int(text)


def _symbols(group: Setting, slots: int, counts: Sequence[int]) -> str:
    """TS 38.213, 11.1: the downlink counts from the period's start, and the uplink from its end."""
    dl_slots, dl_symbols, ul_slots, ul_symbols = counts
    if (dl_slots, ul_slots) == (slots, 0):  # there is no special slot for the symbols to describe
        dl_symbols = ul_symbols = 0
    down, up = dl_slots * SLOT_SYMBOLS + dl_symbols, ul_slots * SLOT_SYMBOLS + ul_symbols
    guard = slots * SLOT_SYMBOLS - down - up
    if guard < 0 or slots == 0:
        raise group.error(
            f"{dl_slots} slots and {dl_symbols} symbols of downlink, and {ul_slots} slots and"
            f" {ul_symbols} symbols of uplink, do not fit in a period of {slots} slots"
        )
    return "D" * down + "G" * guard + "U" * up


def _most(name: str) -> int:
    return SLOT_SYMBOLS - 1 if "symbols" in name.lower() else MOST_SLOTS // 2


def _check_band(band: Setting | None) -> None:
    if band is not None and (number := _whole(band, 1024, "^n")) not in _TDD_BANDS:
        raise band.error(f"band n{number} is not a TDD band, so the cell has no pattern")


def _srsran_pattern(reader: _Reader, groups: Sequence[Setting], others: Sequence[str]) -> str:
    for part in (part for group in groups for part in group.parts):
        if part.name not in (*_SRSRAN, *others):
            hint = suggestion(part.name, [*_SRSRAN, *others])
            raise part.error(f"{excerpt(part.name)} is no setting of a TDD pattern{hint}")
    slots, *counts = (reader.whole(groups, name, _SRSRAN[name], _most(name)) for name in _SRSRAN)
    return _symbols(groups[-1], slots, counts)


def _srsran_cell(reader: _Reader, cell: Sequence[Setting]) -> Cell:
    band, arfcn, spacing = (reader.value(cell, name) for name in ("band", "dl_arfcn", "common_scs"))
    band = None if band and band.text in ("", "auto") else band
    _check_band(band)
    first = reader.groups(cell, "tdd_ul_dl_cfg")
    if not (first or band or (arfcn and _whole(arfcn, 2**22) >= _FIRST_ARFCN_ALWAYS_TDD)):
        raise cell[-1].error("the cell has neither a tdd_ul_dl_cfg nor a TDD band")
    symbols = _srsran_pattern(reader, first or [Setting(cell[-1].where)], ["pattern2"])
    if second := reader.groups(first, "pattern2"):
        symbols += _srsran_pattern(reader, second, [])

    if spacing is None:
        # A file without a carrier is one of several that srsRAN is given; another has the spacing.
        return Cell(symbols, _SPACINGS_KHZ[0] if band or arfcn else None)
    khz = _whole(spacing, 10**6, r"(\.0*)? ?(khz)?$")
    khz = khz // 1000 if khz % 1000 == 0 else khz
    if khz not in _SPACINGS_KHZ:
        raise spacing.error(f"common_scs is {excerpt(spacing.text)}, not 15, 30, 60 or 120 kHz")
    return Cell(symbols, khz)


def _srsran_cells(reader: _Reader, root: Setting) -> Iterator[Cell]:
    common = reader.groups([root], "cell_cfg")
    cells = [cell for group in reader.groups([root], "cells") for cell in group.parts]
    for cell in [[*common, cell] for cell in cells] or [common]:
        if cell:
            yield _srsran_cell(reader, cell)


def _oai_pattern(reader: _Reader, groups: Sequence[Setting], khz: int, suffix: str) -> str:
    period, *names = _OAI
    index = reader.whole(groups, period + suffix, None, len(_OAI_PERIODS_MS) - 1)
    slots = _OAI_PERIODS_MS[index] * khz / 15
    place = reader.value(groups, period + suffix) or groups[-1]
    if slots % 1:
        raise place.error(
            f"{period}{suffix} {index} stands for {_OAI_PERIODS_MS[index]} ms,"
            f" which is no whole number of slots at {khz} kHz"
        )
    counts = [
        reader.whole(groups, name + suffix, None if suffix else _OAI[name], _most(name))
        for name in names
    ]
    return _symbols(place, int(slots), counts)


def _oai_cells(reader: _Reader, root: Setting) -> Iterator[Cell]:
    stations = [station for group in reader.groups([root], "gNBs") for station in group.parts]
    for group in reader.groups(stations, "servingCellConfigCommon"):
        is_list = not any(part.name for part in group.parts)
        for cell in group.parts if is_list else [group]:
            _check_band(reader.value([cell], "dl_frequencyBand"))
            khz = _SPACINGS_KHZ[reader.whole([cell], "referenceSubcarrierSpacing", 1, 3)]
            symbols = _oai_pattern(reader, [cell], khz, "")
            # Older releases have the second pattern's settings beside the first's.
            second = reader.groups([cell], "pattern2") or [cell]
            given = [reader.value(second, f"{name}2") for name in _OAI]
            if any(setting and setting.text != "-1" for setting in given):
                symbols += _oai_pattern(reader, second, khz, "2")
            yield Cell(symbols, khz)


def read_cell(path: Path) -> Cell:
    """The pattern that all of the file's cells share."""
    root, reader = read_settings(path), _Reader()
    cells = {*_srsran_cells(reader, root), *_oai_cells(reader, root)}
    vital = {name.lower(): name for name in _VITAL}
    for setting in root.everything():
        name = vital.get(setting.name.lower().replace("-", "_"))
        if name and setting not in reader.used:
            cause = (
                "stands where the stack does not look" if name == setting.name else "is misspelt"
            )
            raise setting.error(f"{name} {cause}")
    if not cells:
        raise InputError(
            f"{path}: has neither srsRAN's cell_cfg nor OpenAirInterface's servingCellConfigCommon"
        )
    if len(cells) > 1:
        raise InputError(f"{path}: its cells differ in their TDD pattern or spacing; keep one")
    return cells.pop()
