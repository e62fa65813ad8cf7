# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets and scenario files."""

from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from .field import write_fields
from .migration import from_version_1
from .model import FIELDS, Scenario
from .wideband import WIDEBAND_PRESETS, check_given, derived_fields
from .world import save_world

FORMAT_VERSION = 2

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "radio": {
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
        "ue_oscillators": True,
        "link_snr_db": 20,
        "ue_snr_db": 20,
        "ue_channel": "static",
        "unknown_link_phases": True,
    },
}
PRESETS |= {name: PRESETS["radio"] | fields for name, fields in WIDEBAND_PRESETS.items()}


def _implied_counts(fields: dict[str, Any]) -> dict[str, int]:
    """The numbers of APs and UEs that lists of them give away."""
    counts = {}
    for name in ("ap_positions", "ap_gains_db", "ue_gains_db", "devices"):
        if fields.get(name):
            counts["aps"] = len(fields[name])
    if fields.get("ue_positions"):
        counts["ues"] = len(fields["ue_positions"])
    if fields.get("ue_gains_db"):
        counts["ues"] = len(fields["ue_gains_db"][0])
    return counts


def load_scenario(source: str | Path = "paper", **overrides: Any) -> Scenario:
    """A preset (`paper` or `radio`) or a YAML file, with any fields overridden."""
    version, preset, fields = FORMAT_VERSION, str(source), dict[str, Any]()
    if source not in PRESETS:
        if not Path(source).suffix and not Path(source).exists():
            hint = suggestion(preset, PRESETS)
            raise InputError(f"{source}: neither a file nor a preset ({', '.join(PRESETS)}){hint}")
        version, preset, fields = FIELDS.read_file(Path(source), FORMAT_VERSION, PRESETS)
    fields.update({name: FIELDS.read(name, value) for name, value in overrides.items()})
    fields = _implied_counts(fields) | fields
    scenario = Scenario(
        **(from_version_1(preset, fields) if version == 1 else PRESETS[preset] | fields)
    )
    check_given(scenario, fields)
    return scenario


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write the fields that differ from the paper's. A world of your own goes beside it."""
    path, values = Path(path), scenario.as_dict()
    world = values.pop("world")
    for name in derived_fields(scenario):
        del values[name]
    fields = {"version": FORMAT_VERSION, "name": scenario.name, **FIELDS.differences(values)}
    if isinstance(world, dict):
        world = f"{path.stem}.world.yaml"
        save_world(scenario.world, path.with_name(world))
    if world != "ideal":
        fields["world"] = world
    if scenario.lo_trace:
        fields["lo_trace"] = str(Path(scenario.lo_trace).resolve())
    write_fields(path, fields)
