# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband plan as a base station's scheduler sees it: symbol by symbol, from slot 0."""

from ..scenario.numerology import TddPeriod
from .layout import Kind, Layout, samples_of, unbroken
from .plan import BasePlan

_TRAFFIC = (Kind.UPLINK_PILOT, Kind.UPLINK, Kind.DEMOD_PILOT, Kind.DOWNLINK)
_CALIBRATION = (Kind.CALIBRATION_SEND, Kind.CALIBRATION_LISTEN)


def symbol_kinds(period: TddPeriod, layout: Layout) -> list[Kind]:
    """What each symbol of the pattern is for. Any part of a calibration window makes it that."""
    kinds = [Kind.GUARD] * len(period.symbols)
    for symbol in period.symbols:
        if symbol.direction != "G":
            met = [
                each.kind for each in layout if each.start < symbol.end and symbol.start < each.end
            ]
            kinds[symbol.number] = next((kind for kind in met if kind in _CALIBRATION), met[0])
    return kinds


def empty_symbols(period: TddPeriod, layout: Layout) -> list[int]:
    """The pattern's uplink and downlink symbols that calibration takes."""
    kinds = symbol_kinds(period, layout)
    return [n for n, kind in enumerate(kinds) if period.pattern[n] != "G" and kind not in _TRAFFIC]


def calibration_cost(plan: BasePlan) -> tuple[float, float]:
    """The share of the uplink's data that calibration takes, and of the downlink's."""
    whole = unbroken(plan.design).network

    def lost(kind: Kind) -> float:
        left = sum(samples_of(plan.periods(None, slot), kind) for slot in range(plan.frame_slots))
        return 1 - left / (plan.frame_slots * samples_of(whole, kind))

    return lost(Kind.UPLINK), lost(Kind.DOWNLINK)
