# SPDX-License-Identifier: GPL-3.0-or-later
"""The size of a resource grid, and values to fill it with."""

import numpy as np

from ...design.layout import Kind
from ...plan import Plan
from ...scenario.numerology import Symbol
from ...scenario.wideband import period_of
from ...world.randomness import complex_normal


def symbols_of(plan: Plan, kind: Kind) -> list[Symbol]:
    spans = [each for each in plan.periods(None, 0) if each.kind == kind]
    return [
        symbol
        for symbol in period_of(plan.scenario).symbols
        if symbol.direction != "G" and any(each.start <= symbol.start < each.end for each in spans)
    ]


def noise(*shape: int) -> np.ndarray:
    return complex_normal(np.random.default_rng(0), shape).astype(np.complex64)
