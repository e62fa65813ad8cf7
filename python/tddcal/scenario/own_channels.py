# SPDX-License-Identifier: GPL-3.0-or-later
"""How a scenario fits the channels that its user brings."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import networkx as nx

from ..errors import warn
from ..files.link_paths import GivenChannels, Pair
from .paths import link_gains
from .scenario_fields import ScenarioFields
from .world import World

_MOST_PATH_GAIN_DB = -20  # free space loses more within a wavelength, so more is not a path gain
_EVEN_DB = 1.0
_LISTED = 8
_SNR_FIELDS = {"ue": ("ue_snr_db", "ue_gains_db"), "ap": ("link_snr_db", "ap_gains_db")}


def own_gains_db(world: World) -> dict[Pair, float]:
    """The mean path gain of each link that the world's `paths` name."""
    return {
        pair: 10 * math.log10(gain) + world.paths_gain_db
        for pair, gain in link_gains(world.paths).items()
        if pair[1].startswith("ue") or world.ap_links == "paths"
    }


def _of_kind(gains_db: Mapping[Pair, float], kind: str) -> list[float]:
    return [gain for pair, gain in gains_db.items() if pair[1].startswith(kind)]


def _spread_db(gains_db: list[float]) -> float:
    return max(gains_db, default=0) - min(gains_db, default=0)


def implied_fields(given: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """What follows from the user's own channels, and goes over a preset's `defaults`."""
    world = given.get("world") or World()
    implied: dict[str, Any] = {}
    if isinstance(world.paths, GivenChannels):
        counts = {"aps", "ues", "antennas"} - set(given)
        implied = {name: getattr(world.paths, name) for name in counts}
    gains_db = own_gains_db(world)
    holds = bool(gains_db) and max(gains_db.values()) <= _MOST_PATH_GAIN_DB
    uneven = any(_spread_db(_of_kind(gains_db, kind)) > _EVEN_DB for kind in _SNR_FIELDS)
    snr_db = defaults["ue_snr_db"]
    if uneven and not holds and snr_db is not None and "ue_snr_db" not in given:
        values = {**defaults, **given}
        levels = _of_kind(gains_db, "ue") or list(gains_db.values())
        mean_mw = values["ap_power_mw"] * sum(10 ** (each / 10) for each in levels) / len(levels)
        shift_db = round(snr_db + values["noise_dbm"] - 10 * math.log10(mean_mw), 2)
        world = dataclasses.replace(world, paths_gain_db=world.paths_gain_db + shift_db)
        implied["world"], holds = world, True
        warn(
            f"world: paths: the gains are too high to be path gains, so paths_gain_db is taken as"
            f" {world.paths_gain_db:g}, which gives a mean SNR of {snr_db:g} dB"
        )
    for kind, (snr, measured) in _SNR_FIELDS.items():
        if snr not in given and (given.get(measured) or (holds and _of_kind(gains_db, kind))):
            implied[snr] = None
    return implied


def channel_problems(s: ScenarioFields) -> Iterator[str]:
    paths, counts = s.world.paths, {"ap": s.aps, "ue": s.ues}
    for radio in sorted({name for pair in link_gains(paths) for name in pair}):
        if int(radio[2:]) >= (count := counts[radio[:2]]):
            yield f"world: paths: names {radio}, but {radio[:2]}s is {count}, and they count from 0"
    if not isinstance(paths, GivenChannels):
        return
    if paths.antennas != s.antennas:
        yield f"antennas: is {s.antennas}, but the APs of {paths.source} have {paths.antennas}"
    needed_hz = s.sample_rate * s.waveform.occupied
    if paths.band_hz is not None and paths.band_hz < 0.999 * needed_hz:
        yield (
            f"world: paths: {paths.source} covers {paths.band_hz / 1e6:.4g} MHz around the carrier,"
            f" but the signal takes {needed_hz / 1e6:.4g} MHz;"
            f" lower {s.waveform.rate_field}"
        )


def _unused(s: ScenarioFields, gains_db: Mapping[Pair, float]) -> Iterator[str]:
    world = s.world
    for kind, (snr, measured) in _SNR_FIELDS.items():
        own, rows = _of_kind(gains_db, kind), getattr(s, measured) or ()
        if rows and gains_db and (kind == "ue" or world.ap_links == "paths"):
            yield f"{measured}: only tells the plan, since the world's paths have their own gains"
        listed = [x for a, row in enumerate(rows) for x in row[a + 1 if kind == "ap" else 0 :]]
        spread_db = _spread_db(own or listed)
        if getattr(s, snr) is not None and spread_db > _EVEN_DB:
            yield (
                f"{snr}: gives every link {getattr(s, snr):g} dB, although the gains in"
                f" {'paths' if own else measured} differ by {spread_db:.0f} dB;"
                " set it to none to keep those"
            )
    if isinstance(world.paths, GivenChannels):
        moves = any(each.dopplers_hz is not None for each in world.paths.links.values())
    else:
        moves = any(path.doppler_hz is not None for path in world.paths or ())
    if moves and world.ue_doppler_hz:
        yield "world: ue_doppler_hz: is not used where paths are measured, or have their own shifts"


def _unjoined(s: ScenarioFields, gains_db: Mapping[Pair, float]) -> Iterator[str]:
    def listed(names: list[str]) -> str:
        return ", ".join(names[:_LISTED]) + " and more" * (len(names) > _LISTED)

    reached = {second for _, second in gains_db}
    if lost := [f"ue{ue}" for ue in range(s.ues) if f"ue{ue}" not in reached]:
        yield f"world: paths: no path reaches {listed(lost)}"
    if s.aps == 1:
        return
    if s.world.ap_links == "model":
        level = "by their lengths"
        if s.link_snr_db is not None:
            level = f"at {s.link_snr_db:g} dB"
        elif s.ap_gains_db:
            level = "with ap_gains_db"
        yield (
            f"world: the links between the APs are not from paths, but are drawn:"
            f" {s.world.channel}, {level}"
        )
        return
    graph = nx.Graph()
    graph.add_edges_from(pair for pair in gains_db if pair[1].startswith("ap"))
    graph.add_node("ap0")
    joined = nx.node_connected_component(graph, "ap0")
    if apart := [f"ap{ap}" for ap in range(s.aps) if f"ap{ap}" not in joined]:
        what = f"{listed(apart)} to ap0" if graph.number_of_edges() else "the APs"
        yield (
            f"world: paths: no path joins {what}, so they cannot calibrate;"
            " set ap_links: model in the world to draw the links between APs"
        )


def warn_of_channels(s: ScenarioFields) -> None:
    """Say what is not used of the user's own channels, and what they lack."""
    gains_db = own_gains_db(s.world)
    for notice in (*_unused(s, gains_db), *(_unjoined(s, gains_db) if gains_db else ())):
        warn(notice)
