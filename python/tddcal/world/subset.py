# SPDX-License-Identifier: GPL-3.0-or-later
"""Some of a network's APs, in the room that the whole network has."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..files.link_paths import GivenChannels, Pair
from ..files.site_tables import NO_LINK_DB
from ..scenario import Scenario
from ..scenario.room import GeometryFields
from .drop import Drop, draw_drop
from .links import WalkedPaths

Renamed = Mapping[tuple[int, int], Pair]  # links by their radios' numbers, and their new names

_BY_AP: tuple[str, ...] = (
    "s100",
    "offset_hz",
    "wander_hz",
    "pll_bandwidth_hz",
    "devices",
    "ap_positions",
)
_BY_AP += ("tx_gain_db", "rx_gain_db")
_TIME_POINTS = 8
_BAND_POINTS = 256


def _path_gains(drop: Drop) -> np.ndarray:
    """The means in power, from each AP to each radio: (APs, APs + UEs)."""
    s = drop.scenario
    between = np.zeros((s.aps, s.aps))
    between[np.triu_indices(s.aps, 1)] = drop.link_gain / s.ap_power_mw
    snrs = np.hstack([between + between.T, drop.uplink_gain / s.ue_power_mw])
    return np.asarray(snrs * 10 ** (s.noise_dbm / 10))


def _has_fixed_paths(drop: Drop) -> bool:
    return bool(drop.links) and not any(link.block_fading for link in drop.links)


def _drawn_channels(drop: Drop, aps: int, renamed: Renamed) -> GivenChannels:
    s, gains, links = drop.scenario, _path_gains(drop), {}
    for link in drop.links:
        if pair := renamed.get((link.a, link.b)):
            power_mw = s.ap_power_mw if link.b < s.aps else s.ue_power_mw
            links[pair] = paths = WalkedPaths(
                link.delays / s.sample_rate,
                link.dopplers * s.sample_rate / (2 * np.pi),
                link.gains.astype(complex) * np.sqrt(10 ** (s.noise_dbm / 10) / power_mw),
                float(gains[link.a, link.b]),
            )
            snr = paths.mean_gain * power_mw / 10 ** (s.noise_dbm / 10)
            paths.course = link.course.scaled(snr**-0.5)
    return GivenChannels(f"a part of {s.world.name}", aps, s.ues, s.antennas, {**links})


def _cut(drop: Drop, aps: list[int], serving: np.ndarray, changes: Mapping[str, Any]) -> Scenario:
    """`serving` is (kept APs, UEs): the AP whose link to that UE each kept one takes."""
    s = drop.scenario
    radios = [*aps, *range(s.aps, s.aps + s.ues)]
    fields: dict[str, Any] = dict.fromkeys(
        ("edges", "link_snr_db", "ue_snr_db", "ue_gains_db", "ap_gains_db")
    )
    fields |= dict.fromkeys(("rx_port", "radio_channels", "computers"))
    fields["antenna_port"] = Scenario.antenna_port
    for name in _BY_AP:
        if isinstance(value := getattr(s, name), tuple):
            fields[name] = [value[ap] for ap in aps]
    world: dict[str, Any] = {}
    for name in ("no_reference", "no_pps", "no_antenna"):
        listed = getattr(s.world, name) or ()
        world[name] = [radios.index(radio) for radio in listed if radio in radios] or None
    if isinstance(s.world.delay_samples, tuple):
        world["delay_samples"] = [s.world.delay_samples[radio] for radio in radios]
    if _has_fixed_paths(drop):
        renamed = {(aps[a], aps[b]): (f"ap{a}", f"ap{b}") for a, b in np.ndindex((len(aps),) * 2)}
        for (ap, ue), source in np.ndenumerate(serving):
            renamed[source, s.aps + ue] = f"ap{ap}", f"ue{ue}"
        paths = _drawn_channels(drop, len(aps), renamed)
        world |= {"paths": paths, "paths_gain_db": 0, "ap_links": "paths"}
        world |= dataclasses.asdict(GeometryFields())
        fields["multipath_db"] = None  # the paths have those echoes already
    else:
        gains_db = 10 * np.log10(np.clip(_path_gains(drop), 10 ** (NO_LINK_DB / 10), 1))
        fields["ap_gains_db"] = gains_db[np.ix_(aps, aps)]
        fields["ue_gains_db"] = gains_db[serving, s.aps + np.arange(s.ues)]
    fields |= {"aps": len(aps), "world": dataclasses.replace(s.world, **world), **changes}
    return dataclasses.replace(s, **fields)


def only_aps(scenario: Scenario, aps: Sequence[int], **changes: Any) -> Scenario:
    """These APs alone, numbered from 0 in their old order, with `changes` to other fields.

    Their links keep the paths and gains that the whole network drew; flat ones keep their gains.
    Oscillators and front ends are drawn anew. The result is for running, and cannot be saved.
    """
    kept = sorted(aps)
    return _cut(draw_drop(scenario, 0), kept, np.outer(kept, [1] * scenario.ues), changes)


def _received_powers(drop: Drop) -> np.ndarray:
    """(APs, UEs), across the band and over the slots that a run scores."""
    s = drop.scenario
    if not _has_fixed_paths(drop) or s.world.walks:
        return drop.uplink_gain
    band = np.linspace(-0.5, 0.5, _BAND_POINTS) * s.waveform.occupied
    times = np.linspace(s.warmup_slots or 0, s.slots, _TIME_POINTS) * s.slot_samples
    powers = np.zeros((s.aps, s.ues))
    for link in (each for each in drop.links if each.b >= s.aps):
        gains = link.gains[:, :, 0] * np.exp(1j * np.outer(times, link.dopplers))[..., None]
        response = np.exp(-2j * np.pi * np.outer(band, link.delays)) @ gains
        powers[link.a, link.b - s.aps] = np.mean(np.abs(response) ** 2)
    return powers


def strongest_aps_as_one(scenario: Scenario, **changes: Any) -> Scenario:
    """One AP, whose link to each UE is the one that the UE has to its strongest AP.

    Served in turn, that is what the APs give by taking turns. Otherwise it is as `only_aps`.
    """
    drop = draw_drop(scenario, 0)
    return _cut(drop, [0], _received_powers(drop).argmax(axis=0)[None], changes)
