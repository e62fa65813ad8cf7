# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets and scenario files."""

from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError, excerpt, suggestion
from ..files.output import replacing
from ..files.yaml_text import read_fields
from .model import FIELDS, Scenario, check_name, read_field
from .values import means_none

FORMAT_VERSION = 1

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
        "link_snr_db": 20,
        "ue_snr_db": 20,
        "ue_channel": "static",
        "unknown_link_phases": True,
    },
}


def _read_file(path: Path) -> tuple[str, dict[str, Any]]:
    preset, fields = "paper", {"name": path.stem if path.stem.isprintable() else "scenario"}
    for name, (value, line) in read_fields(path).items():
        try:
            if name == "version":
                if value != str(FORMAT_VERSION):
                    raise InputError(
                        f"version: this release reads {FORMAT_VERSION}, not {excerpt(value)}"
                    )
            elif name == "preset":
                if not isinstance(value, str) or value not in PRESETS:
                    raise InputError(f"preset: {excerpt(value)} is not one of {', '.join(PRESETS)}")
                preset = value
            else:
                check_name(name)
                if FIELDS[name].metadata["kind"].names_file and isinstance(value, str):
                    value = None if means_none(value) else path.parent / value
                fields[name] = read_field(name, value)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    return preset, fields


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
    preset, fields = str(source), dict[str, Any]()
    if source not in PRESETS:
        if not Path(source).suffix and not Path(source).exists():
            hint = suggestion(preset, PRESETS)
            raise InputError(f"{source}: neither a file nor a preset ({', '.join(PRESETS)}){hint}")
        preset, fields = _read_file(Path(source))
    fields.update({name: read_field(name, value) for name, value in overrides.items()})
    return Scenario(**{**PRESETS[preset], **_implied_counts(fields), **fields})


def _plain(value: Any) -> Any:
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write the fields that differ from the paper's."""
    fields = {"version": FORMAT_VERSION, "name": scenario.name}
    for name, value in scenario.as_dict().items():
        if value != FIELDS[name].default:
            fields[name] = _plain(value)
    if scenario.lo_trace:
        fields["lo_trace"] = str(Path(scenario.lo_trace).resolve())
    with replacing(Path(path)) as file:
        for name, value in fields.items():
            style = None if isinstance(value, list) else False
            yaml.safe_dump({name: value}, file, default_flow_style=style, allow_unicode=True)
