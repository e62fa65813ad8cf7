# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulation that a link can be expected to carry."""

import numpy as np

from .._native import least_sinr_db
from .plan import BasePlan

_BAND_DIVERSITY = 2  # independent fades across the band, as indoors
_OUTAGE = 2.33  # standard deviations: one slot in a hundred is worse
_WORST_LEAKAGE = 3  # in that slot, against the mean
_ESTIMATE_NOISE = 0.09  # of a sounded channel, against the receiver's: paths over subcarriers


def _rare_fade(branches: int) -> float:
    """That quantile of the mean power of Rayleigh branches, by Wilson and Hilferty."""
    return float((1 - 1 / (9 * branches) - _OUTAGE / (3 * np.sqrt(branches))) ** 3)


def expected_sinr(plan: BasePlan, ue: int, uplink: bool) -> float:
    """In a bad slot, from the mean gains and the oscillators that the APs were told."""
    s = plan.design
    streams = 1 if s.precoder == "in-turn" else s.ues
    gains = np.sort(np.repeat(plan.briefing.uplink_gain[:, ue], s.antennas))
    free = gains[: len(gains) - streams + 1]  # each null may cost the best antenna
    signal = free.sum() * _rare_fade(_BAND_DIVERSITY * len(free))
    if uplink:
        return float(signal / (1 + streams * _ESTIMATE_NOISE))
    power = s.aps * s.ap_power_mw / s.ue_power_mw / streams
    phase_noise = np.mean([each.phase_noise for each in plan.briefing.oscillators])
    drift = phase_noise * (2 * s.latency_slots - 1.5) * s.slot_samples
    leakage = (streams - 1) * (_WORST_LEAKAGE * drift * gains.mean() + _ESTIMATE_NOISE)
    return float(power * signal / (1 + power * leakage))


def modulation_of(plan: BasePlan, ue: int, uplink: bool) -> str:
    """The scenario's, or with `auto` the fastest that suits this link."""
    if plan.design.modulation != "auto":
        return plan.design.modulation
    sinr = expected_sinr(plan, ue, uplink)
    names = list(least_sinr_db)
    return str([names[0], *(n for n in names if sinr >= 10 ** (least_sinr_db[n] / 10))][-1])
