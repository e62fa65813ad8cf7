# SPDX-License-Identifier: GPL-3.0-or-later
"""Power-law phase noise, and the best fixed-gain filter for a record of it."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

# The slope of each one's phase spectrum.
SLOPES = {
    "white phase": 0,
    "flicker phase": 1,
    "white frequency": 2,
    "flicker frequency": 3,
    "random-walk frequency": 4,
}


def power_law(kind, rows, seed):
    """By Kasdin and Walter's filter, scaled to second differences of 0.3 rad over 50 rows."""
    steps = np.arange(1, rows)
    response = np.cumprod(np.append(1, (SLOPES[kind] / 2 + steps - 1) / steps))
    phase = fftconvolve(np.random.default_rng(seed).standard_normal(rows), response)[:rows]
    return phase * 0.3 / np.std(phase[100:] - 2 * phase[50:-50] + phase[:-100])


def best_fixed_gains(phase, aheads):
    """For each number of rows ahead, the least RMS error of an alpha-beta filter after a tenth."""
    best, first = np.full(len(aheads), np.inf), len(phase) // 10
    for alpha in np.append(np.geomspace(1e-3, 0.5, 22), np.linspace(0.6, 1.2, 7)):
        for beta in np.append(0, np.geomspace(1e-4, 1.2, 24) * alpha):
            poles = [1, alpha + beta - 2, 1 - alpha]
            level = lfilter([alpha, beta - alpha], poles, phase)
            slope = lfilter([beta, -beta], poles, phase)
            for index, ahead in enumerate(aheads):
                error = phase[first:] - (level + ahead * slope)[first - ahead : -ahead]
                best[index] = min(best[index], np.sqrt(np.mean(error**2)))
    return best
