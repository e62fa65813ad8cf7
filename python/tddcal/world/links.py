# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths of each link, in worlds where one still matrix does not describe it."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..channels import ApChannels
from ..errors import InputError
from ..scenario import Scenario
from ..scenario.checks import check_memory
from ..scenario.paths import PathRow
from ..scenario.room import RoomFields
from ..scenario.world import changes
from .randomness import Draw, complex_normal, phasors
from .tapped_delay_lines import LINE_OF_SIGHT, TAPS

_LIGHT_M_PER_S = 299_792_458
_RAYS = 8  # from random directions, for each tap that fades
_MOVING_UE_RAYS = 32  # the sum of a few rays can be predicted perfectly, and a room cannot
_PATH_FIELDS = {"channel", "paths", "doppler_hz", "ue_doppler_hz", "path_delay"}
_LONGEST_DELAY_SAMPLES = 4096
_NO_LINK_DB = -200.0


class Link(NamedTuple):
    """As `link_config` in air_config.h."""

    a: int
    b: int
    delays: np.ndarray  # (paths,), samples
    dopplers: np.ndarray  # (paths,), rad/sample
    gains: np.ndarray  # (paths, antennas of a, antennas of b)
    block_fading: bool = False


def _own_paths(s: Scenario) -> dict[tuple[int, int], list[PathRow]]:
    """For each pair of radios that the world's table names."""
    found = defaultdict(list)
    for path in s.world.paths or ():
        if path.tx and path.rx:
            a, b = sorted(
                int(name[2:]) + s.aps * name.startswith("ue") for name in (path.tx, path.rx)
            )
            found[a, b].append(path)
    return found


def table_gains_db(s: Scenario) -> np.ndarray | None:
    """The mean path gains of the world's table, (APs, APs + UEs), if it names its radios."""
    if not (own := _own_paths(s)):
        return None
    gains = np.full((s.aps, s.aps + s.ues), _NO_LINK_DB)
    for pair, paths in own.items():
        gains[pair] = 10 * np.log10(sum(10 ** (path.gain_db / 10) for path in paths))
    return gains


def _profile(s: Scenario) -> list[PathRow]:
    """The paths that every link has; none if it is flat. A phase of NaN is drawn."""
    world = s.world
    if world.paths or world.channel == "flat":
        return list(world.paths or ())
    taps = [
        PathRow(None, None, delay * world.delay_spread_s, db, None, None)
        for delay, db in TAPS[world.channel]
    ]
    if world.channel in LINE_OF_SIGHT:
        taps[0] = taps[0]._replace(phase_rad=np.nan)
    return taps


def _rays(
    paths: list[PathRow],
    shape: tuple[int, int],
    doppler_hz: float,
    rays: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Delays in s, Doppler shifts in Hz, and gains whose mean powers sum to 1."""
    total = sum(10 ** (path.gain_db / 10) for path in paths)
    delays, dopplers, gains = [], [], []
    for path in paths:
        count = rays if path.phase_rad is None and path.doppler_hz is None and doppler_hz else 1
        drawn = (complex_normal if path.phase_rad is None else phasors)(random, (count, *shape))
        if path.phase_rad is not None and not np.isnan(path.phase_rad):
            drawn[0, 0, 0] = np.exp(1j * path.phase_rad)
        shifts = doppler_hz * np.cos(2 * np.pi * (np.arange(count) + random.random(count)) / count)
        delays += [path.delay_s] * count
        dopplers += list(map(float, shifts)) if path.doppler_hz is None else [path.doppler_hz]
        gains.append(drawn * np.sqrt(10 ** (path.gain_db / 10) / total / count))
    return np.array(delays), np.array(dopplers), np.concatenate(gains)


def _with_echo(link: Link, level_db: float, random: np.random.Generator) -> Link:
    return link._replace(
        delays=np.append(link.delays, link.delays + 1),
        dopplers=np.tile(link.dopplers, 2),
        gains=np.concatenate(
            [link.gains, link.gains * 10 ** (level_db / 20) * phasors(random, ())]
        ),
    )


def _check(s: Scenario, link: Link) -> None:
    if link.delays.max() > _LONGEST_DELAY_SAMPLES:
        raise InputError(
            f"world: a path is {link.delays.max():.0f} samples long;"
            f" the limit is {_LONGEST_DELAY_SAMPLES}"
        )
    if np.abs(link.dopplers).max() >= np.pi:
        moves = link.b >= s.aps and s.world.ue_doppler_hz
        name = "ue_doppler_hz" if moves else "doppler_hz"
        raise InputError(f"world: {name}: must be under half of sample_rate, {s.sample_rate:g}")


def has_paths(s: Scenario) -> bool:
    return s.multipath_db is not None or bool(_PATH_FIELDS & set(changes(s.world, RoomFields)))


def draw_links(
    s: Scenario,
    flat: ApChannels,
    link_gain: np.ndarray,
    uplink_gain: np.ndarray,
    distances_m: np.ndarray,
    streams: Callable[[Draw], np.random.Generator],
) -> list[Link]:
    """Every link of an AP, at the given mean gains. A flat one has its matrix in `flat`."""
    own, profile = _own_paths(s), _profile(s)
    random, moving = streams(Draw.PATHS), streams(Draw.MOVING_UES)
    ue_doppler_hz = s.world.ue_doppler_hz
    taps = 2 * max(1, len(profile) // max(len(own), 1))
    rays = _RAYS * s.aps * s.antennas / 2 + (_MOVING_UE_RAYS if ue_doppler_hz else _RAYS) * s.ues
    check_memory("world, aps, antennas", 24 * taps * rays * s.aps * s.antennas)
    links = []
    for a, b in own or itertools.product(range(s.aps), range(s.aps + s.ues)):
        if b <= a:
            continue
        to_ue = b >= s.aps
        shape = (s.antennas, 1 if to_ue else s.antennas)
        amplitude = np.sqrt(uplink_gain[a, b - s.aps] if to_ue else link_gain[flat.pair(a, b)])
        block_fading = to_ue and not profile and s.ue_channel == "rayleigh"
        paths = own.get((a, b)) or profile or [PathRow(None, None, 0, 0, np.nan, None)]
        delays_s, dopplers_hz, gains = _rays(paths, shape, s.world.doppler_hz, _RAYS, random)
        if to_ue and ue_doppler_hz is not None:
            if block_fading:  # it fades at the UE's speed, and no longer anew in each slot
                paths, block_fading = [paths[0]._replace(phase_rad=None)], False
            delays_s, dopplers_hz, gains = _rays(
                paths, shape, ue_doppler_hz, _MOVING_UE_RAYS, moving
            )
        link = Link(
            a,
            b,
            (delays_s + (s.world.path_delay and not own) * distances_m[a, b] / _LIGHT_M_PER_S)
            * s.sample_rate,
            2 * np.pi * dopplers_hz / s.sample_rate,
            gains * amplitude if profile or to_ue else flat.packed[None, flat.pair(a, b)],
            block_fading,
        )
        if s.multipath_db is not None:
            link = _with_echo(link, s.multipath_db, random)
        _check(s, link)
        links.append(link)
    return links


def at_start(s: Scenario, links: list[Link]) -> ApChannels:
    """The channels between the APs at time 0, in the middle of the band."""
    channels = ApChannels(
        s.aps, np.full((s.aps * (s.aps - 1) // 2, s.antennas, s.antennas), 1e-10, np.complex64)
    )
    for link in links:
        if link.b < s.aps:
            channels.packed[channels.pair(link.a, link.b)] = link.gains.sum(axis=0)
    return channels
