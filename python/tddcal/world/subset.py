# SPDX-License-Identifier: GPL-3.0-or-later
"""Some of a network's APs, in the room that the whole network has."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..files.link_paths import GivenChannels, LinkPaths
from ..files.site_tables import NO_LINK_DB
from ..scenario import Scenario
from .drop import Drop, draw_drop

_BY_AP = ("s100", "offset_hz", "wander_hz", "pll_bandwidth_hz", "devices", "ap_positions")


def _path_gains(drop: Drop) -> np.ndarray:
    """In power, from each AP to each radio: (APs, APs + UEs)."""
    s = drop.scenario
    between = np.zeros((s.aps, s.aps))
    between[np.triu_indices(s.aps, 1)] = drop.link_gain / s.ap_power_mw
    return np.hstack([between + between.T, drop.uplink_gain / s.ue_power_mw]) * 10 ** (
        s.noise_dbm / 10
    )


def _drawn_channels(drop: Drop, aps: list[int]) -> GivenChannels:
    s, gains = drop.scenario, _path_gains(drop)
    names = {ap: f"ap{index}" for index, ap in enumerate(aps)}
    names |= {s.aps + ue: f"ue{ue}" for ue in range(s.ues)}
    links = {}
    for link in drop.links:
        if link.a in names and link.b in names:
            power_mw = s.ap_power_mw if link.b < s.aps else s.ue_power_mw
            links[names[link.a], names[link.b]] = LinkPaths(
                link.delays / s.sample_rate,
                link.dopplers * s.sample_rate / (2 * np.pi),
                link.gains.astype(complex) * np.sqrt(10 ** (s.noise_dbm / 10) / power_mw),
                float(gains[link.a, link.b]),
            )
    source = f"APs {' '.join(map(str, aps))} of {s.world.name}"
    return GivenChannels(source, len(aps), s.ues, s.antennas, links)


def only_aps(scenario: Scenario, aps: Sequence[int], **changes: Any) -> Scenario:
    """These APs alone, numbered from 0 in their old order, with `changes` to other fields.

    Their links keep the paths and gains that the whole network drew; flat ones keep their gains.
    Oscillators and front ends are drawn anew. The result is for running, and cannot be saved.
    """
    s, drop, kept = scenario, draw_drop(scenario, 0), sorted(aps)
    radios = [*kept, *range(s.aps, s.aps + s.ues)]
    fields: dict[str, Any] = {
        "aps": len(kept),
        "edges": None,
        "link_snr_db": None,
        "ue_snr_db": None,
    }
    for name in _BY_AP:
        if isinstance(value := getattr(s, name), tuple):
            fields[name] = [value[ap] for ap in kept]
    world: dict[str, Any] = {
        name: [radios.index(radio) for radio in getattr(s.world, name) or () if radio in radios]
        or None
        for name in ("no_reference", "no_pps", "no_antenna")
    }
    if isinstance(s.world.delay_samples, tuple):
        world["delay_samples"] = [s.world.delay_samples[radio] for radio in radios]
    fields |= {"ue_gains_db": None, "ap_gains_db": None}
    if drop.links and not any(link.block_fading for link in drop.links):
        world |= {"paths": _drawn_channels(drop, kept), "paths_gain_db": 0, "ap_links": "paths"}
        fields["multipath_db"] = None  # the paths have those echoes already
    else:
        gains_db = 10 * np.log10(np.clip(_path_gains(drop)[kept], 10 ** (NO_LINK_DB / 10), 1))
        fields |= {"ap_gains_db": gains_db[:, kept], "ue_gains_db": gains_db[:, s.aps :]}
    return dataclasses.replace(
        s, **fields | {"world": dataclasses.replace(s.world, **world)} | changes
    )
