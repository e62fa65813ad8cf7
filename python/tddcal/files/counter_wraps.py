# SPDX-License-Identifier: GPL-3.0-or-later
"""A steady time error from readings that wrap round, or that are the times of pulses."""

from decimal import Decimal
from itertools import pairwise

import numpy as np

from ..errors import warn
from .tables import Table

_LARGEST_DRIFT = 1e-2  # s in a second; far beyond any clock that a counter is used on
_ROUND_PERIODS = (1, 2, 2.5, 4, 5, 8, 10)  # times a power of ten: those of the usual references
_LONGEST_GAP = 10**9  # periods
_LEAST_JUMP = 10  # times the noise from one reading to the next


def pulse_errors(
    table: Table, column: str, unit_s: Decimal, stamps: list[Decimal]
) -> tuple[list[Decimal], np.ndarray] | None:
    """If the readings are the times of pulses: when each was due, and how late it was, in s."""
    if len(stamps) < 2:
        return None
    period = sorted(b - a for a, b in pairwise(stamps[:101]))[min(len(stamps) - 1, 100) // 2]
    rises = np.diff(table.select(np.arange(len(stamps)) < 101).numbers(column)) * float(unit_s)
    if not abs(np.median(rises) / float(period) - 1) < _LARGEST_DRIFT:
        return None
    times = [each * unit_s for each in table.decimals(column)]
    due, errors = [stamps[0]], [Decimal(0)]
    for row, (before, time) in enumerate(pairwise(times), 1):
        if not (periods := round((time - before) / period)):
            raise table.error(row, f"a second pulse within the period of {period:g} s")
        if abs(periods) > _LONGEST_GAP:
            raise table.error(row, f"{time - before:.3g} s have passed since the last pulse")
        # A pulse may be missing, and a counter's seconds may start again.
        due.append(due[-1] + (periods * period if periods > 0 else stamps[row] - stamps[row - 1]))
        errors.append(errors[-1] + time - before - periods * period)
    return due, np.array(errors, float)


def _period_s(table: Table, errors_s: np.ndarray, jumps: np.ndarray, carrier: float) -> float:
    """At which the readings wrap; 0 if they do not."""
    sizes, span = np.abs(jumps), np.ptp(errors_s)
    moves = sizes[sizes > 0]
    # Many of the steps may be wraps, and most of the others 0 if the resolution is coarse.
    noise = max(3 * np.percentile(sizes, 25), moves.min()) if len(moves) else 0
    if not len(rows := np.flatnonzero((sizes > span / 2) & (sizes > _LEAST_JUMP * noise))):
        return 0
    size = float(np.median(sizes[rows]))
    tolerance, decade = 6 * noise + 1e-6 * size, 10 ** np.floor(np.log10(size))
    period = min((*(np.array(_ROUND_PERIODS) * decade), 1 / carrier), key=lambda x: abs(x - size))
    if abs(period - size) < min(tolerance, 0.1 * size) and span < period + tolerance:
        return float(f"{period:.15g}")
    warn(
        f"{table.path}, line {table.lines[rows[0] + 1]}: the readings jump by {size:.4g} s;"
        " if the counter wraps there, give its period as --wrap"
    )
    return 0


def unwrapped(
    table: Table, errors_s: np.ndarray, seconds: np.ndarray, carrier: float, wrap_s: float | None
) -> tuple[np.ndarray, float]:
    """The time errors with their whole periods, and that period: found if it is None, or 0."""
    if len(errors_s) < 3:
        return errors_s, 0
    steps, rises = np.diff(seconds), np.diff(errors_s)
    within = (rises + wrap_s / 2) % wrap_s - wrap_s / 2 if wrap_s else rises
    drift = float(np.median(within / steps))
    if abs(drift) > _LARGEST_DRIFT:
        raise table.error(
            0,
            f"its time error grows by {drift:.3g} s in each second, as no clock's does;"
            " check --unit and --interval",
        )
    jumps = rises - drift * steps
    if wrap_s is None:
        wrap_s = _period_s(table, errors_s, jumps, carrier)
    if not wrap_s:
        return errors_s, 0
    return errors_s - wrap_s * np.append(0, np.cumsum(np.round(jumps / wrap_s))), wrap_s
