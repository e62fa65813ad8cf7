# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths of each link, in worlds where one still matrix does not describe it."""

import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..channels import ApChannels
from ..errors import InputError
from ..files.link_paths import LinkPaths, Pair
from ..files.site_tables import NO_LINK_DB
from ..scenario import Scenario
from ..scenario.checks import check_memory
from ..scenario.own_channels import own_gains_db
from ..scenario.paths import PathRow, named_links, names_radios
from ..scenario.room import RoomFields
from ..scenario.world import changes
from .randomness import Draw, complex_normal, phasors
from .room import LIGHT_M_PER_S, Course, RoomPaths
from .tapped_delay_lines import LINE_OF_SIGHT, TAPS

_RAYS = 8  # from random directions, for each tap that fades
_MOVING_UE_RAYS = 32  # the sum of a few rays can be predicted perfectly, and a room cannot
_PATH_FIELDS = {"channel", "paths", "doppler_hz", "ue_doppler_hz", "path_delay"}
_LONGEST_DELAY_SAMPLES = 4096
_BYTES_A_GAIN = 48  # here and in the air, with room for an echo


class Link(NamedTuple):
    """As `link_config` in air_config.h."""

    a: int
    b: int
    delays: np.ndarray  # (paths,), samples
    dopplers: np.ndarray  # (paths,), rad/sample
    gains: np.ndarray  # (paths, antennas of a, antennas of b)
    block_fading: bool = False
    course: Course = Course()  # of a UE that walks; the fields above then hold its start


class WalkedPaths(LinkPaths):
    """Given paths that go on along a course, whose gains have a mean power of 1."""

    course: Course


def _radios(s: Scenario, pair: Pair) -> tuple[int, int]:
    a, b = (int(name[2:]) + s.aps * name.startswith("ue") for name in pair)
    return a, b


def table_gains_db(s: Scenario, traced: Mapping[tuple[int, int], RoomPaths]) -> np.ndarray | None:
    """The mean path gains, (APs, APs + UEs), of a room or of paths that name their radios."""
    if not traced and not names_radios(s.world.paths):
        return None
    gains = np.full((s.aps, s.aps + s.ues), NO_LINK_DB)
    for radios, paths in traced.items():
        gains[radios] = paths.gain_db
    for pair, gain_db in own_gains_db(s.world).items():
        gains[_radios(s, pair)] = gain_db
    return gains


def _model(s: Scenario) -> list[PathRow]:
    """The taps of the world's `channel`; none if it is flat. A phase of NaN is drawn."""
    world = s.world
    if world.channel == "flat":
        return []
    taps = [
        PathRow(None, None, delay * world.delay_spread_s, db, None, None)
        for delay, db in TAPS[world.channel]
    ]
    if world.channel in LINE_OF_SIGHT:
        taps[0] = taps[0]._replace(phase_rad=np.nan)
    return taps


def _rays(
    paths: list[PathRow] | LinkPaths,
    shape: tuple[int, int],
    doppler_hz: float,
    rays: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Delays in s, Doppler shifts in Hz, and gains whose mean powers sum to 1."""
    if isinstance(paths, LinkPaths):
        own = paths.dopplers_hz
        if own is None:
            own = doppler_hz * np.cos(2 * np.pi * random.random(len(paths.delays_s)))
        return paths.delays_s, own, paths.gains / np.sqrt(paths.mean_gain)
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
    level, phasor, course = 10 ** (level_db / 20), phasors(random, ()), link.course
    if len(course.times):
        echoes = course.gains * level * phasor * np.exp(1j * course.carrier)
        course = course._replace(
            delays=np.hstack([course.delays, course.delays + 1]),
            gains=np.hstack([course.gains, echoes]),
        )
    return link._replace(
        delays=np.append(link.delays, link.delays + 1),
        dopplers=np.tile(link.dopplers, 2),
        gains=np.concatenate([link.gains, link.gains * level * phasor]),
        course=course,
    )


def _check(s: Scenario, link: Link) -> None:
    if (longest := link.course.delays.max(initial=link.delays.max())) > _LONGEST_DELAY_SAMPLES:
        raise InputError(
            f"world: a path is {longest:.0f} samples long; the limit is {_LONGEST_DELAY_SAMPLES}"
        )
    if np.abs(link.dopplers).max() >= np.pi:
        moves = link.b >= s.aps and s.world.ue_doppler_hz
        name = "ue_doppler_hz" if moves else "doppler_hz"
        raise InputError(f"world: {name}: must be under half of sample_rate, {s.sample_rate:g}")


def has_paths(s: Scenario) -> bool:
    return s.multipath_db is not None or bool(_PATH_FIELDS & set(changes(s.world, RoomFields)))


class _Source(NamedTuple):
    """What one link is made from."""

    paths: list[PathRow] | LinkPaths  # none for a flat link
    is_own: bool  # so its delays include its length


def _sources(s: Scenario) -> dict[tuple[int, int], _Source]:
    """For each link that exists, in the order in which they are drawn."""
    world, model = s.world, _Source(_model(s), False)
    if names_radios(world.paths):
        named = named_links(world.paths)
        sources = {_radios(s, pair): _Source(paths, True) for pair, paths in named.items()}
    else:
        profile = _Source(list(world.paths), False) if isinstance(world.paths, tuple) else model
        pairs = itertools.product(range(s.aps), range(s.aps + s.ues))
        sources = {(a, b): profile for a, b in pairs if a < b}
    if world.ap_links == "model":
        sources |= dict.fromkeys(itertools.combinations(range(s.aps), 2), model)
    return sources


def _check_room(s: Scenario, sources: Mapping[tuple[int, int], _Source]) -> None:
    ue_rays = _MOVING_UE_RAYS if s.world.ue_doppler_hz else _RAYS
    gains = sum(
        paths.gains.size
        if isinstance(paths, LinkPaths)
        else max(len(paths), 1) * s.antennas * (ue_rays if b >= s.aps else _RAYS * s.antennas)
        for (_, b), (paths, _) in sources.items()
    )
    check_memory("world, aps, antennas", _BYTES_A_GAIN * gains)


def draw_links(
    s: Scenario,
    flat: ApChannels,
    link_gain: np.ndarray,
    uplink_gain: np.ndarray,
    distances_m: np.ndarray,
    streams: Callable[[Draw], np.random.Generator],
) -> list[Link]:
    """Every link of an AP, at the given mean gains. A flat one has its matrix in `flat`."""
    world, sources = s.world, _sources(s)
    _check_room(s, sources)
    random, moving = streams(Draw.PATHS), streams(Draw.MOVING_UES)
    links = []
    for (a, b), (given, is_own) in sources.items():
        to_ue = b >= s.aps
        shape = (s.antennas, 1 if to_ue else s.antennas)
        amplitude = np.sqrt(uplink_gain[a, b - s.aps] if to_ue else link_gain[flat.pair(a, b)])
        block_fading = to_ue and not given and s.ue_channel == "rayleigh"
        paths = given or [PathRow(None, None, 0, 0, np.nan, None)]
        delays_s, dopplers_hz, gains = _rays(paths, shape, world.doppler_hz, _RAYS, random)
        if to_ue and world.ue_doppler_hz is not None:
            if block_fading:  # it fades at the UE's speed, and no longer anew in each slot
                paths, block_fading = [PathRow(None, None, 0, 0, None, None)], False
            delays_s, dopplers_hz, gains = _rays(
                paths, shape, world.ue_doppler_hz, _MOVING_UE_RAYS, moving
            )
        link = Link(
            a,
            b,
            (delays_s + (world.path_delay and not is_own) * distances_m[a, b] / LIGHT_M_PER_S)
            * s.sample_rate,
            2 * np.pi * dopplers_hz / s.sample_rate,
            gains * amplitude if given or to_ue else flat.packed[None, flat.pair(a, b)],
            block_fading,
        )
        if isinstance(given, WalkedPaths):
            link = link._replace(course=given.course.scaled(amplitude))
        links.append(_finished(s, link, random))
    return links


def _finished(s: Scenario, link: Link, random: np.random.Generator) -> Link:
    if s.multipath_db is not None:
        link = _with_echo(link, s.multipath_db, random)
    _check(s, link)
    return link


def room_links(
    s: Scenario,
    traced: Mapping[tuple[int, int], RoomPaths],
    flat: ApChannels,
    link_gain: np.ndarray,
    uplink_gain: np.ndarray,
    random: np.random.Generator,
) -> list[Link]:
    """The links of a world with geometry, at the given mean gains."""
    links = []
    for (a, b), (course, dopplers_hz, _) in traced.items():
        gain = uplink_gain[a, b - s.aps] if b >= s.aps else link_gain[flat.pair(a, b)]
        course = course.scaled(gain**0.5)
        link = Link(
            a,
            b,
            course.delays[0],
            2 * np.pi * dopplers_hz / s.sample_rate,
            course.gains[0] * np.exp(-1j * course.carrier * course.delays[0])[:, None, None],
            course=course if len(course.times) > 1 else Course(),
        )
        links.append(_finished(s, link, random))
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
