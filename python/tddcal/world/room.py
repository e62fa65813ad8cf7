# SPDX-License-Identifier: GPL-3.0-or-later
"""A world with geometry: where its radios are, and the paths that follow from that."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..scenario import Scenario
from ..scenario.checks import check_memory
from .randomness import Draw, generator, phasors
from .rays import Box, permittivity, trace

LIGHT_M_PER_S = 299_792_458
_MARGIN_M = 0.3  # from the walls and the ceiling, of what is not given a place
_STEP_M = 0.04  # between a course's points; a path of 1 m is then 0.2 mm too long at most
_BYTES_A_PATH = 64  # at one of those points, here and in the air
_TRACED_AT_ONCE = 1024


class Course(NamedTuple):
    """As `link_course` in air_config.h."""

    times: np.ndarray = np.empty(0)  # (points,), samples
    delays: np.ndarray = np.empty(0)  # (points, paths), samples
    gains: np.ndarray = np.empty(0)  # (points, paths, antennas of a, antennas of b)
    carrier: float = 0  # rad/sample

    def scaled(self, amplitude: float) -> "Course":
        return self._replace(gains=self.gains * np.float32(amplitude))


class RoomPaths(NamedTuple):
    """One link. It stands still if its course has one point."""

    course: Course  # whose gains have a mean power of 1
    dopplers_hz: np.ndarray  # (paths,)
    gain_db: float  # the mean path gain


class Room(NamedTuple):
    box: Box
    antennas_m: np.ndarray  # (APs, antennas, 3)
    walks: list[np.ndarray]  # for each UE, rows of time_s, x_m, y_m and z_m
    dopplers_hz: np.ndarray  # (scatterers,)

    def ue_places(self, times_s: np.ndarray) -> np.ndarray:
        """(times, UEs, 3), at times of the air."""
        return np.stack([_along(walk, times_s) for walk in self.walks], axis=1)


def _along(walk: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(times_s, walk[:, 0], axis) for axis in walk.T[1:]])


def _wavelength_m(s: Scenario) -> float:
    return LIGHT_M_PER_S / (s.frequency_hz or s.carrier_hz)


def _around_the_walls(count: int, sides: np.ndarray) -> np.ndarray:
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) * (sides[:2] - 2 * _MARGIN_M)
    walked = np.append(0, np.cumsum(np.abs(np.diff(corners, axis=0)).sum(axis=1)))
    at = (np.arange(count) + 0.3) / count * walked[-1]
    return _along(np.column_stack([walked, corners + _MARGIN_M]), at)


def _with_height(places: np.ndarray, height_m: float) -> np.ndarray:
    return np.column_stack([places, np.full(len(places), height_m)])[:, :3]


def _check_inside(name: str, places: np.ndarray, sides: np.ndarray) -> None:
    for place in places[np.any((places < 0) | (places > sides), axis=-1)][:1]:
        raise InputError(
            f"{name}: {place.round(2).tolist()} is outside the world's room_m,"
            f" which reaches from [0, 0, 0] to {sides.tolist()}"
        )


@lru_cache(maxsize=1)
def draw_room(s: Scenario, index: int = 0) -> Room | None:
    """None if the world has no geometry."""
    world = s.world
    if not world.room_m:
        return None
    sides = np.array(world.room_m)
    aps = np.array(s.ap_positions or _around_the_walls(s.aps, sides))
    aps = _with_height(aps, sides[2] - _MARGIN_M)
    inwards = np.where(aps[:, :1, None] < sides[0] / 2, 1, -1)
    row = np.outer(np.arange(s.antennas), [_wavelength_m(s) / 2, 0, 0])
    antennas = aps[:, None] + inwards * row
    _check_inside("ap_positions", antennas, sides)

    drawn = generator(s.seed, index, Draw.UE_POSITIONS).uniform(0.1, 0.9, (s.ues, 2)) * sides[:2]
    standing = _with_height(np.array(s.ue_positions or drawn), s.ue_height_m)
    points, walks = np.array(world.walks or np.empty((0, 5))), []
    for ue, place in enumerate(standing):
        own = np.delete(points[points[:, 1] == ue], 1, axis=1)
        walks.append(own if len(own) else np.append(0, place)[None])
        name = "world: walks" if len(own) else "ue_positions or ue_height_m"
        _check_inside(name, walks[-1][:, 1:], sides)

    random = generator(s.seed, index, Draw.SCATTERERS)
    box = Box(
        sides,
        permittivity(world.walls, s.frequency_hz or s.carrier_hz),
        world.bounces,
        random.uniform(0, sides, (world.scatterers, 3)),
        np.sqrt(world.scatterer_m2 / (4 * np.pi)) * phasors(random, (world.scatterers,)),
    )
    shifts_hz = world.doppler_hz * np.cos(2 * np.pi * random.random(world.scatterers))
    return Room(box, antennas, walks, shifts_hz)


def _step_times(walk: np.ndarray) -> np.ndarray:
    """The waypoints' times, and enough between them."""
    steps = np.ceil(np.linalg.norm(np.diff(walk[:, 1:], axis=0), axis=1) / _STEP_M)
    counted = np.append(0, np.cumsum(np.maximum(steps, 1)))
    return np.asarray(np.interp(np.arange(counted[-1] + 1), counted, walk[:, 0]))


def _link(s: Scenario, room: Room, ap: int, times_s: np.ndarray, ends: np.ndarray) -> RoomPaths:
    """`ends` is the other radio: (times, antennas, 3). The first antennas' delays stand for all."""
    lengths, gains = [], []
    for part in np.array_split(ends, -(-len(ends) // _TRACED_AT_ONCE)):
        traced = [trace(room.box, each, part.reshape(-1, 3)) for each in room.antennas_m[ap]]
        length, gain = (
            np.reshape(each, (s.antennas, *part.shape[:2], -1)).transpose(1, 3, 0, 2)
            for each in zip(*traced, strict=True)
        )
        longer = (length - length[..., :1, :1]) / _wavelength_m(s)
        lengths.append(length[..., 0, 0])
        gains.append((gain * np.exp(-2j * np.pi * longer)).astype(np.complex64))
    joined = np.concatenate(gains)
    power = max(float(np.mean(np.sum(np.abs(joined) ** 2, axis=1))), 1e-20)
    course = Course(
        times_s * s.sample_rate,
        np.concatenate(lengths) / LIGHT_M_PER_S * s.sample_rate,
        joined / np.float32(power**0.5),
        2 * np.pi * (s.frequency_hz or s.carrier_hz) / s.sample_rate,
    )
    snr_db = (s.world.snr_at_10m_db or 0) + 20 + 10 * np.log10(power)
    return RoomPaths(
        course,
        np.append(np.zeros(joined.shape[1] - len(room.dopplers_hz)), room.dopplers_hz),
        snr_db + s.noise_dbm - 10 * np.log10(s.ap_power_mw),
    )


def trace_room(s: Scenario, room: Room) -> dict[tuple[int, int], RoomPaths]:
    """Every link of an AP, by its radios; the UEs count on from the APs."""
    times = [np.zeros(1)] * s.aps + [_step_times(walk) for walk in room.walks]
    paths = trace(room.box, room.antennas_m[0, 0], room.antennas_m[0, :1])[0].size
    points = sum(map(len, times[s.aps :])) + s.aps * s.antennas / 2
    check_memory("world: walks, bounces", _BYTES_A_PATH * paths * s.aps * s.antennas * points)
    ends = [*room.antennas_m[:, None]]
    ends += [_along(*each)[:, None] for each in zip(room.walks, times[s.aps :], strict=True)]
    pairs = itertools.product(range(s.aps), range(s.aps + s.ues))
    return {(a, b): _link(s, room, a, times[b], ends[b]) for a, b in pairs if a < b}
