# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver really does at each whole dB of gain, from its lowest on."""

import numpy as np

from ..scenario import World

_ANY_GAIN_DB = (-110.0, 100.0)  # of an ideal receiver, whose control then starts at 30


def rx_gain_range_db(world: World) -> tuple[float, ...]:
    return world.rx_gain_range_db or _ANY_GAIN_DB


def _gains_db(world: World) -> np.ndarray:
    lowest, highest = rx_gain_range_db(world)
    return np.arange(lowest, highest + 0.01)


def gain_errors(world: World, random: np.random.Generator) -> np.ndarray:
    """The true complex gain over the stated one. At the nominal gain, that is the chain's own."""
    gains = _gains_db(world)
    phases, errors, fine = random.uniform(-1, 1, (3, len(gains)))
    phases, errors = world.rx_gain_phase_deg * phases, world.rx_gain_error_db * errors
    for first, last, step_deg in world.rx_gain_runs or ():
        if (run := np.flatnonzero((first <= gains) & (gains <= last))).size:
            phases[run] = phases[run[0]] + step_deg * np.cumsum(fine[run])
            errors[run] = errors[run[0]]
    factors = 10 ** (errors / 20) * np.exp(1j * np.radians(phases))
    return np.asarray(factors / factors[np.abs(gains - world.rx_gain_db).argmin()])


def noise_factors(world: World) -> np.ndarray:
    """The noise figure against that at the nominal gain, as a ratio."""
    gains, figures = np.transpose(sorted(world.noise_figure_by_gain or [(0.0, 0.0)]))
    nominal = np.interp(world.rx_gain_db, gains, figures)
    return np.asarray(10 ** ((np.interp(_gains_db(world), gains, figures) - nominal) / 10))
