# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband plan symbol by symbol, for `tddcal plan`."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from ..design.layout import Layout
from ..design.scheduler_view import calibration_cost, empty_symbols, symbol_kinds
from ..plan import Plan
from ..scenario.numerology import SLOT_SYMBOLS, TddPeriod
from ..scenario.wideband import period_of
from .wideband import cost_line

_LETTERS = "Sur.-dPT."  # by kind of period
_KEY = "P UEs' pilot  d downlink  S sounding  u uplink  T send pilot  r hear it  - guard  . idle"
_SLOTS_IN_A_ROW = 5


def _slot_letter(symbols: str) -> str:
    return {"D": "D", "U": "U", "G": "F"}[symbols[0]] if len(set(symbols)) == 1 else "S"


def _in_slots(text: str) -> list[str]:
    return [text[first : first + SLOT_SYMBOLS] for first in range(0, len(text), SLOT_SYMBOLS)]


def _pattern_letters(period: TddPeriod) -> str:
    return "".join(map(_slot_letter, _in_slots(period.pattern)))


def _drawn(period: TddPeriod, layout: Layout) -> list[str]:
    return _in_slots("".join(_LETTERS[kind] for kind in symbol_kinds(period, layout)))


def _drawing(plan: Plan, period: TddPeriod, index: int) -> Iterator[str]:
    shifted = plan.schedule.frame[index].shifted_aps
    groups = [[ap for ap in range(plan.aps) if (ap in shifted) == side] for side in (False, True)]
    rows = {
        "": [
            f"{n} {letter}".ljust(SLOT_SYMBOLS) for n, letter in enumerate(_pattern_letters(period))
        ]
    }
    for name, aps in zip(("normal", "shifted"), groups, strict=True):
        if aps:
            rows[name] = _drawn(period, plan.periods(aps[0], index))
    rows["UEs"] = _drawn(period, plan.periods(None, index))
    if shifted:
        yield f"  Shifted APs: {' '.join(map(str, shifted))}"
    for first in range(0, len(rows[""]), _SLOTS_IN_A_ROW):
        for name, slots in rows.items():
            yield f"  {name:<9}{' '.join(slots[first : first + _SLOTS_IN_A_ROW])}".rstrip()


def _spelled(numbers: list[int]) -> str:
    parts = []
    for slot, in_slot in groupby(numbers, key=lambda number: number // SLOT_SYMBOLS):
        symbols = [number % SLOT_SYMBOLS for number in in_slot]
        word = "symbol" if len(symbols) == 1 else "symbols"
        parts.append(f"slot {slot} {word} {' '.join(map(str, symbols))}")
    return "; ".join(parts)


def symbol_lines(plan: Plan, titles: list[str]) -> Iterator[str]:
    """`titles` has a line for each period of the frame."""
    period = period_of(plan.scenario)
    for index, title in enumerate(titles):
        if plan.schedule.frame[index].window or not plan.measurement_slots:
            yield from ("", title, *_drawing(plan, period, index))
        # Joint beams need every AP, so the symbols that one AP gives up are lost to all.
        if empty := empty_symbols(period, plan.periods(None, index)):
            yield f"  Every AP's scheduler leaves empty: {_spelled(empty)}"
    yield from ("", cost_line(*calibration_cost(plan)), "", _KEY)


def symbol_figures(plan: Plan) -> dict[str, Any]:
    period = period_of(plan.scenario)
    uplink, downlink = calibration_cost(plan)
    return {
        "pattern": _pattern_letters(period),
        "symbols": period.pattern,
        "empty_symbols": [
            [
                [
                    divmod(number, SLOT_SYMBOLS)
                    for number in empty_symbols(period, plan.periods(ap, index))
                ]
                for index in range(plan.frame_slots)
            ]
            for ap in range(plan.aps)
        ],
        "uplink_share_lost": uplink,
        "downlink_share_lost": downlink,
    }
