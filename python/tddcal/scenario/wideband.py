# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields that follow from a wideband network's own, and their checks."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from .design import DEDICATED, Design
from .numerology import SLOT_SYMBOLS, TddPeriod
from .wideband_fields import WidebandFields, tdd_period

_SETTLING_S = 40e-6  # of a transmitter's gain and phase; the slowest USRP is then within 2°
_PILOT_PERIODS = 4  # in a pilot, for each five NR slots of the pattern
_LINK_CYCLES = 0.1  # the most that a link can rotate in a period, and still be followed


def period_of(s: Design) -> TddPeriod:
    if not s.period:
        raise InputError("bandwidth_mhz: this needs a wideband scenario, such as nr")
    return s.period


def subcarriers_hz(s: Design) -> np.ndarray:
    period = period_of(s)
    numbers = np.arange(period.subcarriers) - period.subcarriers // 2
    return (s.frequency_hz or s.carrier_hz) + 1e3 * period.spacing_khz * numbers


def sounding_symbols(s: Design) -> int:
    """Those of a TDD period that carry the UEs' SRS."""
    return s.sounding_symbols or -(-s.ues // s.comb)


def derived_fields(s: Design) -> dict[str, Any]:
    """The fields of the slot that a TDD period decides."""
    if not (period := s.period):
        return {}
    uplink = period.first_run("U")
    srs_end = uplink[: sounding_symbols(s)][-1].end
    return {
        "sample_rate": period.sample_rate,
        "slot_samples": period.samples,
        "guard_samples": period.advance,
        "uplink_pilot_samples": srs_end,
        "uplink_pilot_repeats": max(srs_end // s.ues, 1),
        "downlink_samples": period.samples - uplink[-1].end - 2 * period.advance,
        "demod_pilot_samples": period.long_prefix + period.fft_size,
        "staggered_data": False,
    }


def _pilot_periods(period: TddPeriod) -> int:
    """A pilot's slope must count the CFO's cycles from one TDD period to the next, so it grows
    with the pattern, as far as the first uplink and downlink keep pace."""
    shortest = min(len(period.first_run(direction)) for direction in "UD")
    scale = min(len(period.symbols) / (5 * SLOT_SYMBOLS), shortest / SLOT_SYMBOLS)
    return max(2 * int(_PILOT_PERIODS * scale / 2), _PILOT_PERIODS)


def fitted_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """For a preset with these fields: a calibration pilot whose margins suit the prefix and whose
    length suits the pattern, and time for transmitters to settle."""
    if not given["bandwidth_mhz"]:
        return {}
    tdd = given.get("tdd", WidebandFields.tdd)
    period = tdd_period(given["bandwidth_mhz"], given.get("spacing_khz"), tdd)
    size, period_s = period.fft_size, period.samples / period.sample_rate
    colors = given["schedule"] == "coloring"
    # With three APs or more, that schedule measures a link in every second period at best.
    roomy = min(len(period.first_run(direction)) for direction in "UD") >= SLOT_SYMBOLS
    stretch = 2 if colors and given["aps"] > 2 and roomy else 1
    return {
        "pilot_period": size // 8,
        "pilot_samples": size // 8 * _pilot_periods(period) * stretch,
        "max_delay_samples": size // 32,
        "ap_sounding": "band",
        "simultaneous_pilots": not colors,
        "padding_samples": round(_SETTLING_S * period.sample_rate),
        "link_doppler_hz": min(given["link_doppler_hz"], _LINK_CYCLES / period_s),
    }


def check_given(s: Design, given: Mapping[str, Any]) -> None:
    """Refuse a field that the user set, if the TDD period has set it otherwise."""
    for name, value in derived_fields(s).items():
        if given.get(name, value) != value:
            raise InputError(f"{name}: is {value:g} here, as bandwidth_mhz and tdd decide")


def wideband_problems(s: Design) -> Iterator[str]:
    if s.precoder == "joint" and not s.waveform.has_grids and s.ues > s.aps * s.antennas:
        yield f"ues: {s.ues} UEs need as many antennas, but the APs have {s.aps * s.antennas}"
    if not (period := s.period):
        if s.precoder == "in-turn":
            yield f"precoder: {s.precoder} needs bandwidth_mhz"
        for each in dataclasses.fields(WidebandFields):
            if getattr(s, each.name) != each.default:
                yield f"{each.name}: needs a wideband scenario, such as nr"
        return
    if s.precoder not in ("joint", "in-turn"):
        yield f"precoder: a wideband network takes joint or in-turn, not {s.precoder}"
    if s.schedule in DEDICATED:
        yield f"schedule: a wideband network takes coloring or two-group, not {s.schedule}"
    if s.ues > (combs := s.comb * sounding_symbols(s)):
        yield f"ues: {s.ues} UEs need as many combs, but comb and sounding_symbols give {combs}"
    if (needed := sounding_symbols(s)) >= (uplink := len(period.first_run("U"))):
        name = "sounding_symbols" if s.sounding_symbols else "ues" if needed > 1 else "tdd"
        yield f"{name}: sounding takes {needed} of the uplink's {uplink} symbols, leaving no data"
    downlink = period.first_run("D")
    if len(downlink) < 2 or downlink[0].number % SLOT_SYMBOLS:
        yield "tdd: the downlink must start with a slot, and hold a pilot and data"
