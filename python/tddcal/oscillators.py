# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscillators' statistics, in radians and samples."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from .scenario import Scenario

_SKIRT = (2 * np.pi * 100e3) ** 2  # from the level at 100 kHz to the variance gained in a second


class Oscillator(NamedTuple):
    """As `oscillator_model` in plan.h."""

    phase_noise: float
    wander: float
    offset_spread: float
    pull: float = 0.0
    shared: bool = False


def phase_noise_rate(s100: float | None) -> float:
    """In rad^2 a second: (23) in Ngo and Larsson."""
    return 0.0 if s100 is None else float(_SKIRT * 10 ** (s100 / 10))


def s100_of(rate: float) -> float:
    return float(10 * np.log10(rate / _SKIRT))


def oscillators_of(scenario: Scenario) -> list[Oscillator]:
    radians = 2 * np.pi / scenario.sample_rate  # a sample, for each Hz
    fields = (scenario.each_ap(name) for name in ("s100", "wander_hz", "pll_bandwidth_hz"))
    return [
        Oscillator(
            phase_noise=phase_noise_rate(s100) / scenario.sample_rate,
            wander=(wander_hz * radians) ** 2 / scenario.sample_rate,
            offset_spread=scenario.offset_bound_hz * radians,
            pull=bandwidth_hz * radians,
            shared=scenario.shared_oscillator,
        )
        for s100, wander_hz, bandwidth_hz in zip(*fields, strict=True)
    ]
