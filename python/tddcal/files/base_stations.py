# SPDX-License-Identifier: GPL-3.0-or-later
"""The cell in the configuration of an srsRAN Project or OpenAirInterface base station."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, excerpt, suggestion, warn
from .cell_carriers import Carrier, oai_carrier, srsran_carrier
from .settings import Lookup, Setting, read_settings, whole_of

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
_LIMIT_CELLS = 64  # each is read over the common settings
_ROOTS = ("cell_cfg", "cells", "gNBs")
_MARK = re.compile(rf"^[ \t]*({'|'.join(_ROOTS)})[ \t]*[:=]", re.MULTILINE)
_FILE_NAME = re.compile(r"(config|conf|\.ya?ml)$", re.IGNORECASE)
_ANTENNAS = ("nof_antennas_dl", "nof_antennas_ul", "nb_tx", "nb_rx")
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
    carrier: Carrier = Carrier()
    doubt: str | None = None  # why the carrier could not be read, which the pattern does not need
    antennas: tuple[str, ...] = ()  # the settings that ask for several

    def with_carrier(self, read: Callable[[], Carrier]) -> "Cell":
        try:
            return self._replace(carrier=read())
        except InputError as error:
            return self._replace(doubt=str(error))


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
    if band is not None and (number := whole_of(band, 1024, "^n")) not in _TDD_BANDS:
        raise band.error(f"band n{number} is not a TDD band, so the cell has no pattern")


def _srsran_pattern(lookup: Lookup, groups: Sequence[Setting], others: Sequence[str]) -> str:
    for part in (part for group in groups for part in group.parts):
        if part.name not in (*_SRSRAN, *others):
            hint = suggestion(part.name, [*_SRSRAN, *others])
            raise part.error(f"{excerpt(part.name)} is no setting of a TDD pattern{hint}")
    slots, *counts = (lookup.whole(groups, name, _SRSRAN[name], _most(name)) for name in _SRSRAN)
    return _symbols(groups[-1], slots, counts)


def _srsran_cell(lookup: Lookup, cell: Sequence[Setting]) -> Cell:
    band, arfcn, spacing = (lookup.value(cell, name) for name in ("band", "dl_arfcn", "common_scs"))
    band = None if band and band.text in ("", "auto") else band
    _check_band(band)
    first = lookup.groups(cell, "tdd_ul_dl_cfg")
    if not (first or band or (arfcn and whole_of(arfcn, 2**22) >= _FIRST_ARFCN_ALWAYS_TDD)):
        raise cell[-1].error("the cell has neither a tdd_ul_dl_cfg nor a TDD band")
    symbols = _srsran_pattern(lookup, first or [Setting(cell[-1].where)], ["pattern2"])
    if second := lookup.groups(first, "pattern2"):
        symbols += _srsran_pattern(lookup, second, [])

    if spacing is None:
        # A file without a carrier is one of several that srsRAN is given; another has the spacing.
        return Cell(symbols, _SPACINGS_KHZ[0] if band or arfcn else None)
    khz = whole_of(spacing, 10**6, r"(\.0*)? ?(khz)?$")
    khz = khz // 1000 if khz % 1000 == 0 else khz
    if khz not in _SPACINGS_KHZ:
        raise spacing.error(f"common_scs is {excerpt(spacing.text)}, not 15, 30, 60 or 120 kHz")
    return Cell(symbols, khz)


def _srsran_cells(lookup: Lookup, root: Setting) -> Iterator[Cell]:
    common = lookup.groups([root], "cell_cfg")
    cells = [cell for group in lookup.groups([root], "cells") for cell in group.parts]
    if len(cells) > _LIMIT_CELLS:
        raise cells[_LIMIT_CELLS].error(f"more cells than the limit of {_LIMIT_CELLS}")
    for cell in [[*common, cell] for cell in cells] or [common]:
        if cell:
            yield _srsran_cell(lookup, cell).with_carrier(partial(srsran_carrier, lookup, cell))


def _oai_pattern(lookup: Lookup, groups: Sequence[Setting], khz: int, suffix: str) -> str:
    period, *names = _OAI
    index = lookup.whole(groups, period + suffix, None, len(_OAI_PERIODS_MS) - 1)
    slots = _OAI_PERIODS_MS[index] * khz / 15
    place = lookup.value(groups, period + suffix) or groups[-1]
    if slots % 1:
        raise place.error(
            f"{period}{suffix} {index} stands for {_OAI_PERIODS_MS[index]} ms,"
            f" which is no whole number of slots at {khz} kHz"
        )
    counts = [
        lookup.whole(groups, name + suffix, None if suffix else _OAI[name], _most(name))
        for name in names
    ]
    return _symbols(place, int(slots), counts)


def _oai_cells(lookup: Lookup, root: Setting) -> Iterator[Cell]:
    stations = [station for group in lookup.groups([root], "gNBs") for station in group.parts]
    for group in lookup.groups(stations, "servingCellConfigCommon"):
        is_list = not any(part.name for part in group.parts)
        for cell in group.parts if is_list else [group]:
            _check_band(lookup.value([cell], "dl_frequencyBand"))
            khz = _SPACINGS_KHZ[lookup.whole([cell], "referenceSubcarrierSpacing", 1, 3)]
            symbols = _oai_pattern(lookup, [cell], khz, "")
            # Older releases have the second pattern's settings beside the first's.
            second = lookup.groups([cell], "pattern2") or [cell]
            given = [lookup.value(second, f"{name}2") for name in _OAI]
            if any(setting and setting.text != "-1" for setting in given):
                symbols += _oai_pattern(lookup, second, khz, "2")
            yield Cell(symbols, khz).with_carrier(partial(oai_carrier, lookup, cell, khz))


def _configurations(root: Setting) -> list[Setting]:
    """The file's own, or else those that a Helm chart's values or a ConfigMap hold as files."""
    if any(root.named(name) for name in _ROOTS):
        return [root]
    found = [
        setting.as_file() if setting.text else setting
        for setting in root.everything()
        if _MARK.search(setting.text or "")
        or (_FILE_NAME.search(setting.name) and any(setting.named(name) for name in _ROOTS))
    ]
    return found or [root]


def _cells(root: Setting) -> list[Cell]:
    lookup = Lookup()
    cells = [*_srsran_cells(lookup, root), *_oai_cells(lookup, root)]
    vital, antennas = {name.lower(): name for name in _VITAL}, []
    for setting in root.everything():
        name = vital.get(setting.name.lower().replace("-", "_"))
        if name and setting not in lookup.used:
            cause = (
                "stands where the stack does not look" if name == setting.name else "is misspelt"
            )
            raise setting.error(f"{name} {cause}")
        if setting.name in _ANTENNAS and setting.text != "1":
            antennas.append(setting.name)
    return [cell._replace(antennas=tuple(dict.fromkeys(antennas))) for cell in cells]


def read_cell(path: Path) -> Cell:
    """What all of the file's cells share."""
    root = read_settings(path)
    absent = f"it includes {', '.join(root.absent)}, which is not there" if root.absent else ""
    try:
        cells = [cell for each in _configurations(root) for cell in _cells(each)]
    except InputError as error:
        raise InputError(f"{error}; {absent}" if absent else str(error)) from None
    if not cells:
        neither = "has neither srsRAN's cell_cfg nor OpenAirInterface's servingCellConfigCommon"
        raise InputError(f"{path}: {f'has no cell; {absent}' if absent else neither}")
    if len({(cell.symbols, cell.spacing_khz) for cell in cells}) > 1:
        raise InputError(f"{path}: its cells differ in their TDD pattern or spacing; keep one")
    if absent:
        warn(f"{path}: {absent}; any settings of the cell in that are missed")
    if len({(cell.carrier, cell.doubt) for cell in cells}) > 1:
        doubt = next((cell.doubt for cell in cells if cell.doubt), None)
        differ = f"{path}: its cells differ in their bandwidth or carrier; keep one"
        return cells[0]._replace(carrier=Carrier(), doubt=doubt or differ)
    return cells[0]
