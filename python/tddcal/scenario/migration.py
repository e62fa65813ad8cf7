# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios that earlier releases stored, with the defaults that those had."""

from typing import Any

RADIO_1 = {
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


def wideband_version_3(fitted: dict[str, Any], aps: int | None) -> dict[str, Any]:
    """What version 3 fitted to a wideband preset, from what today's does."""
    return fitted | {"sync": "shared"} if fitted and aps == 1 else fitted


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
