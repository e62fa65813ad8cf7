# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a scenario and its world both have a say: the user's value, the world's, the preset's."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from .own_channels import implied_fields
from .paths import names_radios
from .presets import PRESETS
from .room import SITE_FIELDS, SNR_FIELDS
from .scenario_fields import ScenarioFields
from .site import SiteFields
from .world import World, is_ideal


def preset_values(values: Mapping[str, Any]) -> set[str]:
    """The names of those that a world may replace, being only a preset's. A scenario that was
    made or saved holds them like its user's own."""
    return {
        name
        for name in (*SITE_FIELDS, *SNR_FIELDS)
        for preset in PRESETS.values()
        if name in values and values[name] == preset.get(name, getattr(ScenarioFields, name))
    }


def fitted_to_links(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Where links have gains of their own, only an SNR that is `given` replaces those."""
    fitted = implied_fields(given, defaults)
    if (world := given.get("world")) and world.snr_at_10m_db is not None:
        fitted |= {name: None for name in SNR_FIELDS if name not in given}
    return fitted


def one_site(world: World, given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields in which a scenario and its world agree on the site: as `given`, or else as the
    world has it."""
    own = {name: size for name in SITE_FIELDS if (size := getattr(world, name)) is not None}
    site = {name: given.get(name, size) for name, size in own.items()}
    return site if site == own else site | {"world": dataclasses.replace(world, **site)}


def given_site(s: SiteFields) -> dict[str, float]:
    return {
        name: size
        for name in SITE_FIELDS
        if (size := getattr(s, name)) != getattr(SiteFields, name)
    }


def check_ue_channel(world: World, given: Mapping[str, Any]) -> None:
    """Refuse fading in each slot, where the UEs' links have paths that decide how they fade."""
    if given.get("ue_channel") == "rayleigh" and world.room_m:
        raise InputError(f"ue_channel: in the world {world.name}, links fade only as UEs walk")
    has_paths = world.paths or world.channel != "flat"
    if given.get("ue_channel") == "rayleigh" and has_paths and world.ue_doppler_hz is None:
        own = "its own paths" if world.paths else f"the channel {world.channel}"
        pace = "their Doppler shifts" if names_radios(world.paths) else "its ue_doppler_hz"
        raise InputError(
            f"ue_channel: rayleigh needs flat links, but the world {world.name} has {own},"
            f" whose fading follows {pace}"
        )


def check_channel_error(s: ScenarioFields, given: Mapping[str, Any]) -> None:
    """Refuse an error in known channels, where the APs are told none."""
    is_told = s.channels == "known" or (s.channels == "auto" and is_ideal(s.world))
    if given.get("channel_error_db") is not None and (s.devices or not is_told):
        raise InputError(
            "channel_error_db: is the error of channels that simulated APs are told, but these"
            " measure their own; unset it, or set channels to known"
        )
