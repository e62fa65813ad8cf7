# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios that earlier releases stored, with the defaults that those had."""

import dataclasses
from typing import Any

from ..errors import InputError, warn
from .model import Scenario
from .radio_preset import radio_scenario
from .room import SITE_FIELDS, SNR_FIELDS
from .wideband import fitted_fields
from .world import World

RADIO_1: dict[str, Any] = {
    "name": "radio",
    "antennas": 1,
    "ues": 1,
    "precoder": "conjugate",
    "sample_rate": 1e6,
    "slot_samples": 1000,
    "guard_samples": 32,
    "uplink_pilot_samples": 16,
    "uplink_pilot_repeats": 16,
    "demod_pilot_samples": 32,
    "staggered_data": False,
    "latency_slots": 4,
    "schedule": "two-group",
    "tracker": "oscillator",
    "pilot_samples": 32,
    "lock_threshold_deg": 30,
    "mute_unlocked": True,
    "s100": -120,
    "carrier_hz": 2.4e9,
    "reference_ppm": 2,
    "wander_hz": 1,
    "link_snr_db": 20,
    "ue_snr_db": 20,
    "ue_channel": "static",
    "unknown_link_phases": True,
}


def from_version_1(preset: str, fields: dict[str, Any]) -> dict[str, Any]:
    """Today's fields for what a file of version 1 sets."""
    fields = (RADIO_1 if preset == "radio" else {}) | fields
    implied: dict[str, Any] = {}
    margin = fields.get("max_delay_samples")
    if margin or (margin is None and fields.get("sync") == "air"):
        implied["multipath_db"] = -20
    if fields.get("ap_positions"):
        implied["area_corner_m"] = [0, 0]
    return implied | fields


def radio_version_3(fields: dict[str, Any]) -> Scenario:
    """Versions 2 and 3 took plain pilots where periodic ones did not fit."""
    try:
        return radio_scenario(fields)
    except InputError as error:
        cause = error
    plain = RADIO_1 | {"channels": "auto", "link_doppler_hz": 20, "ue_oscillators": True}
    try:
        scenario = Scenario(**plain | fields)
    except InputError:
        raise cause from None
    warn(
        "using plain pilots, which do not lock on real radios, as files before version 4 do where"
        f" periodic ones do not fit ({cause})"
    )
    return scenario


def site_version_3(stored: dict[str, Any]) -> dict[str, Any]:
    """Up to version 3, a world's site replaced the file's."""
    world = stored.get("world") or World()
    replaced = [name for name in SITE_FIELDS if getattr(world, name) is not None]
    return {name: value for name, value in stored.items() if name not in replaced}


def gains_version_3(stored: dict[str, Any]) -> dict[str, Any]:
    """Up to version 3, no receiver controlled its own gain."""
    return {"rx_gain_db": 30.0} | stored


def snrs_version_3(scenario: Scenario, overrides: dict[str, Any]) -> Scenario:
    """So did a world's SNRs by length."""
    if scenario.world.snr_at_10m_db is None:
        return scenario
    unset: dict[str, Any] = {name: None for name in SNR_FIELDS if name not in overrides}
    return dataclasses.replace(scenario, **unset)


def wideband_version_3(fields: dict[str, Any]) -> dict[str, Any]:
    """What version 3 fitted to a wideband preset with these fields, whatever its schedule."""
    fitted = fitted_fields(fields | {"schedule": "two-group"})
    return fitted | {"sync": "shared"} if fitted and fields["aps"] == 1 else fitted


def coloring_version_3(scenario: Scenario) -> Scenario:
    """Up to version 3, APs of one colour always sent their pilots at once."""
    if not (scenario.period and scenario.schedule == "coloring"):
        return scenario
    return dataclasses.replace(scenario, simultaneous_pilots=True)


def wideband_version_2(fitted: dict[str, Any]) -> dict[str, Any]:
    """What version 2 fitted to a wideband preset, from what version 3 did."""
    if not fitted:
        return {}
    return fitted | {
        "pilot_samples": 4 * fitted["pilot_period"],
        "ap_sounding": "tone",
        "simultaneous_pilots": False,
        "padding_samples": 24,
        "link_doppler_hz": 20,
    }
