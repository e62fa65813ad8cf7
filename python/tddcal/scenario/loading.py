# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets and scenario files."""

from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from .cell import cell_fields
from .field import write_fields
from .migration import (
    coloring_version_3,
    from_version_1,
    gains_version_3,
    radio_version_3,
    site_version_3,
    snrs_version_3,
    wideband_version_2,
    wideband_version_3,
)
from .model import FIELDS, Scenario
from .own_channels import warn_of_channels
from .precedence import (
    check_channel_error,
    check_ue_channel,
    fitted_to_links,
    one_site,
    preset_values,
)
from .presets import PRESETS
from .radio_preset import radio_scenario
from .wideband import check_given, derived_fields, fitted_fields
from .world import World, save_world

FORMAT_VERSION = 4


def _implied_counts(fields: dict[str, Any]) -> dict[str, int]:
    """The numbers of APs and UEs that lists of them give away."""
    counts = {}
    for name in ("ap_positions", "ap_gains_db", "ue_gains_db", "devices"):
        if fields.get(name):
            counts["aps"] = len(fields[name])
    for name in ("ue_positions", "ue_device"):
        if isinstance(fields.get(name), tuple):
            counts["ues"] = len(fields[name])
    if fields.get("ue_gains_db"):
        counts["ues"] = len(fields["ue_gains_db"][0])
    return counts


def _laid_over(preset: str, stored: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """All that goes over a preset: a file's fields, the overrides, and what those imply."""
    fields = _implied_counts(stored | overrides) | stored | overrides
    has_new_room = any(overrides.get(name) for name in ("world", "ue_gains_db", "ap_gains_db"))
    inherited = preset_values(stored) - set(overrides) if has_new_room else set()
    given = {name: value for name, value in fields.items() if name not in inherited}
    defaults = {name: each.default for name, each in FIELDS.items()} | PRESETS[preset] | stored
    fields |= fitted_to_links(given, defaults)
    return fields | one_site(fields.get("world") or World(), given)


def _of_version(version: int, preset: str, fields: dict[str, Any]) -> Scenario:
    if version == 1:
        return Scenario(**from_version_1(preset, fields))
    if fields.get("lo_trace"):  # no other tracker can learn a recorded oscillator
        fields = {"tracker": "oscillator"} | fields
    if preset == "radio":
        return (radio_version_3 if version <= 3 else radio_scenario)(fields)
    fit = wideband_version_3 if version <= 3 else fitted_fields
    fitted = fit(PRESETS[preset] | fields) if preset == "nr" else {}
    if version == 2:
        fitted = wideband_version_2(fitted)
    return Scenario(**PRESETS[preset] | fitted | fields)


def load_scenario(source: str | Path = "paper", *, cell: Any = None, **overrides: Any) -> Scenario:
    """Read a scenario.

    Args:
        source: A preset (`paper`, `radio` or `nr`), or a YAML file.
        cell: An srsRAN Project or OpenAirInterface file, whose TDD pattern, spacing,
            bandwidth and `carrier_hz` replace the source's. It lets no radio send.
        **overrides: Fields of `Scenario` that replace both.

    Returns:
        The scenario. An impossible value raises `InputError`, which names the field.

    Example:
        >>> scenario = tddcal.load_scenario("nr", aps=8, ues=4, bandwidth_mhz=20)
        >>> scenario.sample_rate
        30720000.0
    """
    version, preset, fields = FORMAT_VERSION, str(source).lower(), dict[str, Any]()
    if source not in PRESETS and (preset not in PRESETS or Path(source).exists()):
        if not Path(source).suffix and not Path(source).exists():
            hint = suggestion(preset, PRESETS)
            raise InputError(f"{source}: neither a file nor a preset ({', '.join(PRESETS)}){hint}")
        version, preset, fields = FIELDS.read_file(Path(source), FORMAT_VERSION, PRESETS)
    if cell is not None:
        if not (PRESETS[preset] | fields).get("bandwidth_mhz"):
            raise InputError("cell: needs a wideband scenario, such as nr")
        fields |= {
            name: FIELDS.read(name, each) for name, each in cell_fields(Path(str(cell))).items()
        }
    overrides = {name: FIELDS.read(name, value) for name, value in overrides.items()}
    if version <= 3:
        fields = gains_version_3(site_version_3(fields))
    fields = _laid_over(preset, fields, overrides)
    scenario = _of_version(version, preset, fields)
    if version <= 3:
        scenario = snrs_version_3(scenario, overrides)
    if version <= 3 and "simultaneous_pilots" not in overrides:
        scenario = coloring_version_3(scenario)
    check_given(scenario, fields)
    check_ue_channel(scenario.world, overrides if version <= 3 else fields)
    check_channel_error(scenario, overrides)
    warn_of_channels(scenario)
    return scenario


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write the fields that differ from the paper's. A world of your own goes beside it.

    Args:
        scenario: What to write.
        path: The YAML file. An earlier one is replaced; an edited or other file is moved aside.
    """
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
        fields["tracker"] = scenario.tracker
        fields["lo_trace"] = str(Path(scenario.lo_trace).resolve())
    if scenario.locate_survey:
        fields["locate_survey"] = str(Path(scenario.locate_survey).resolve())
    write_fields(path, fields)
