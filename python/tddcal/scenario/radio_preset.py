# SPDX-License-Identifier: GPL-3.0-or-later
"""The `radio` preset, whose lengths follow the sample rate, the slot and the links."""

import math
from typing import Any

from ..errors import InputError
from .model import Scenario
from .presets import DOWNLINK_SHARE, RADIO, RADIO_LENGTHS, RADIO_SETTINGS

_PILOT_ENERGY = 100  # against the noise, that a pilot's sequence should have
_LINK_CYCLES = 0.1  # the most that a link can rotate in a slot, and still be followed
_LONGEST_MOVING_SLOT_S = 0.025
_MOST_PERIODS = 16
_LONGEST_PERIOD = 512
_RATE = RADIO["sample_rate"]

# Plain pilots find no front end's delay, so these lengths need no room for one.
PLAIN_RADIO: dict[str, Any] = RADIO_SETTINGS | {
    "slot_samples": 1000,
    "guard_samples": 32,
    "uplink_pilot_samples": 16,
    "uplink_pilot_repeats": 16,
    "demod_pilot_samples": 32,
    "pilot_samples": 32,
}


def pilot_periods(snr_db: float, period: int) -> int:
    """How many periods a link of this SNR needs in a pilot."""
    wanted = _PILOT_ENERGY / (10 ** (snr_db / 10) * period)
    return min(2 * max(math.ceil(wanted / 2), 1), _MOST_PERIODS)


def _lengths(given: dict[str, Any]) -> dict[str, Any]:
    """The lengths that are really times, and those that must suit what is given."""
    scale = max(given.get("sample_rate", _RATE) / _RATE, 1)
    lengths = {name: round(length * scale) for name, length in RADIO_LENGTHS.items()}
    lengths["pilot_period"] = min(
        2 * round(RADIO_LENGTHS["pilot_period"] * scale / 2), _LONGEST_PERIOD
    )
    if margin := given.get("max_delay_samples"):
        lengths["pilot_period"] = max(lengths["pilot_period"], 2 * margin + 4)
    period = given.get("pilot_period") or lengths["pilot_period"]
    snr_db = given.get("link_snr_db", RADIO["link_snr_db"])
    periods = max(
        pilot_periods(math.inf if snr_db is None else snr_db, period),
        2 * math.ceil(lengths["pilot_samples"] / period / 2),
    )
    lengths["pilot_samples"] = periods * period
    guard = given.get(
        "guard_samples", max(lengths["guard_samples"], 2 * given.get("padding_samples", 0) + 1)
    )
    lengths |= {
        "guard_samples": guard,
        "padding_samples": min(lengths["padding_samples"], (guard - 1) // 2),
    }
    lengths["uplink_pilot_samples"] *= given.get("ues", 1)
    # Pilots that are given a length share the UEs' period as they did at 1 MS/s.
    if {"uplink_pilot_samples", "uplink_pilot_repeats"} & set(given):
        lengths |= {
            name: RADIO_LENGTHS[name] for name in ("uplink_pilot_samples", "uplink_pilot_repeats")
        }
    return lengths


def has_room(s: Scenario) -> bool:
    """Whether a slot holds a calibration pilot, and some data beside it."""
    data = min(s.uplink_end - s.uplink_pilot_samples, s.downlink_length - s.demod_pilot_samples)
    return s.waveform.has_grids or s.pilot_stride + s.guard_samples < data


def _fitted(given: dict[str, Any]) -> Scenario:
    lengths = _lengths(given)
    for slots in range(1, 2 if "slot_samples" in given else 9):  # long pilots need long slots
        slot = given.get("slot_samples", slots * lengths["slot_samples"])
        sized: dict[str, Any] = {
            "slot_samples": slot,
            "downlink_samples": round(DOWNLINK_SHARE * slot),
        }
        slot_s = slot / given.get("sample_rate", _RATE)
        sized["link_doppler_hz"] = min(RADIO["link_doppler_hz"], _LINK_CYCLES / slot_s) * (
            slot_s <= _LONGEST_MOVING_SLOT_S
        )
        if slots > 1:
            sized["latency_slots"] = math.ceil((RADIO["latency_slots"] - 1) / slots) + 1
        if has_room(scenario := Scenario(**RADIO_SETTINGS | lengths | sized | given)):
            return scenario
    raise InputError(
        f"slot_samples: {slot} has no room for pilots of {scenario.pilot_stride} samples"
    )


def radio_scenario(given: dict[str, Any]) -> Scenario:
    """The preset with some fields set. Only `pilot_period: none` gives it plain pilots."""
    try:
        return _fitted(given)
    except InputError as error:
        cause = error
    try:
        short = Scenario(**PLAIN_RADIO | given)
    except InputError:
        raise cause from None
    if "pilot_period" in given:
        return short
    raise InputError(
        f"{cause}; change that, or for a simulation set pilot_period to none, whose plain pilots"
        " are shorter but do not lock on real radios"
    )
