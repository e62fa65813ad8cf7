# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields in which each preset differs from the paper's."""

from typing import Any

DOWNLINK_SHARE = 0.52  # of a narrowband slot

RADIO_SETTINGS: dict[str, Any] = {
    "name": "radio",
    "antennas": 1,
    "ues": 1,
    "precoder": "conjugate",
    "sample_rate": 1e6,
    "staggered_data": False,
    "latency_slots": 4,
    "schedule": "two-group",
    "tracker": "oscillator",
    "lock_threshold_deg": 30,
    "mute_unlocked": True,
    "channels": "auto",
    "link_doppler_hz": 20,
    "s100": -120,
    "carrier_hz": 2.4e9,
    "reference_ppm": 2,
    "wander_hz": 1,
    "ue_oscillators": True,
    "link_snr_db": 20,
    "ue_snr_db": 20,
    "ue_channel": "static",
    "unknown_link_phases": True,
}
# For 1 MS/s. The padding outlasts a USRP's lost tail, and the guard two paddings.
RADIO_LENGTHS: dict[str, Any] = {
    "slot_samples": 1000,
    "guard_samples": 64,
    "padding_samples": 24,
    "uplink_pilot_samples": 16,
    "uplink_pilot_repeats": 16,
    "demod_pilot_samples": 32,
    "pilot_period": 16,
    "pilot_samples": 32,
}
RADIO: dict[str, Any] = {
    **RADIO_SETTINGS,
    **RADIO_LENGTHS,
    "downlink_samples": round(DOWNLINK_SHARE * RADIO_LENGTHS["slot_samples"]),
}
NR: dict[str, Any] = RADIO | {
    "name": "nr",
    "bandwidth_mhz": 10,
    "aps": 4,
    "ues": 2,
    "precoder": "joint",
    "sync": "air",
    "world": "office",
    "area_m": 30,
    "ap_spacing_m": 2,
    "pilot_period": 64,
    "pilot_samples": 256,
    "max_delay_samples": 16,
    "latency_slots": 2,
    "lead_time_s": 2e-3,  # the downlink starts 0.6 ms into a period
    "slots": 200,
}

PRESETS: dict[str, dict[str, Any]] = {"paper": {}, "radio": RADIO, "nr": NR}
