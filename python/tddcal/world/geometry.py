# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions, and path gains: by the world's own law, or by the 3GPP urban microcell model."""

import numpy as np

from ..errors import InputError
from ..scenario import Scenario
from ..scenario.positions import Position, degrees, in_degrees

_SHADOW_HALVING_M = 9.0
_PLACEMENT_TRIES = 10_000
_EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
_ECCENTRICITY_SQUARED = 6.69437999014e-3
_WIDEST_SITE_M = 500e3  # out to here, a plane shortens distances by less than 0.4 %


def distances(scenario: Scenario, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Along the ground, between all points of two lists; round the square unless APs are given."""
    offsets = np.abs(first[:, None] - second[None])
    if scenario.ap_positions is None:
        side = scenario.area_m
        offsets %= side
        offsets = np.minimum(offsets, side - offsets)
    return np.hypot(offsets[..., 0], offsets[..., 1])


def _heights(scenario: Scenario, aps: int, ues: int) -> tuple[np.ndarray, np.ndarray]:
    def given(positions: tuple[Position, ...] | None, count: int) -> np.ndarray | None:
        has_heights = positions and len(positions[0]) == 3
        return np.array([each[2] for each in positions or ()])[:count] if has_heights else None

    high, low = given(scenario.ap_positions, aps), given(scenario.ue_positions, ues)
    if high is None:  # then APs stand height_difference_m above a UE of the usual height
        high = np.full(aps, scenario.height_difference_m)
        return high, np.zeros(ues) if low is None else low - scenario.ue_height_m
    return high, np.full(ues, scenario.ue_height_m) if low is None else low


def radio_distances(scenario: Scenario, aps: np.ndarray, ues: np.ndarray) -> np.ndarray:
    """In space, between all of a drop's APs and its first UEs: (APs + UEs, APs + UEs), in m."""
    places, heights = np.vstack([aps, ues]), np.concatenate(_heights(scenario, len(aps), len(ues)))
    return np.hypot(distances(scenario, places, places), heights[:, None] - heights)


def _from_earth_centre(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    radius = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    from_axis = radius * np.cos(latitude)
    above_equator = radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.stack(
        [from_axis * np.cos(longitude), from_axis * np.sin(longitude), above_equator], -1
    )


def _ground_positions(scenario: Scenario, name: str) -> np.ndarray:
    """(points, 2) in m. Degrees become distances east and north of the first AP."""
    positions, aps = getattr(scenario, name), scenario.ap_positions or ((0.0, 0.0),)
    if in_degrees(positions[0]) != in_degrees(aps[0]):
        raise InputError("ue_positions: must be in degrees if ap_positions are, and only then")
    if not in_degrees(aps[0]):
        return np.array([position[:2] for position in positions])
    latitudes, longitudes = np.radians([degrees(each) for each in (aps[0], *positions)]).T
    points = _from_earth_centre(latitudes, longitudes - longitudes[0])
    outward, east, up = (points[1:] - points[0]).T
    if (farthest := np.sqrt(outward**2 + east**2 + up**2).max()) > _WIDEST_SITE_M:
        raise InputError(
            f"{name}: one is {farthest / 1e3:.0f} km from the first AP;"
            " are its latitude and longitude swapped, or missing?"
        )
    return np.column_stack([east, up * np.cos(latitudes[0]) - outward * np.sin(latitudes[0])])


def _ue_area(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The lowest corner and the sides of the rectangle in which UEs are drawn."""
    sides = np.full(2, scenario.area_m)
    if not scenario.ap_positions:
        return np.zeros(2), sides
    if scenario.area_corner_m:
        return np.array(scenario.area_corner_m), sides
    aps = _ground_positions(scenario, "ap_positions")
    sides = np.maximum(sides, np.ptp(aps, axis=0))
    return (aps.min(axis=0) + aps.max(axis=0) - sides) / 2, sides


def place_aps(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    if scenario.ap_positions:
        return _ground_positions(scenario, "ap_positions")
    if scenario.aps == 2:
        return np.array([[0.25, 0.5], [0.75, 0.5]]) * scenario.area_m
    positions = np.empty((scenario.aps, 2))
    for ap in range(scenario.aps):
        for _ in range(_PLACEMENT_TRIES):
            positions[ap] = random.uniform(0, scenario.area_m, 2)
            apart = distances(scenario, positions[ap : ap + 1], positions[:ap])
            if np.all(apart >= scenario.ap_spacing_m):
                break
        else:
            raise InputError(
                f"ap_spacing_m: {scenario.aps} APs do not fit this far apart in area_m"
            )
    return positions


def place_ues(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    if scenario.ue_positions:
        return _ground_positions(scenario, "ue_positions")
    corner, sides = _ue_area(scenario)
    return corner + random.uniform(0, sides, (scenario.ues, 2))


def path_gain_db(scenario: Scenario, distance_m: np.ndarray) -> np.ndarray:
    """Without shadowing. Neither law holds within a metre, so the gain stops rising there."""
    world, decades = scenario.world, np.log10(np.maximum(distance_m, 1.0))
    if world.snr_at_10m_db is None:
        return -30.5 - 36.7 * decades
    snr_db = world.snr_at_10m_db - 10 * world.path_loss_exponent * (decades - 1)
    return snr_db + scenario.noise_dbm - 10 * np.log10(scenario.ap_power_mw)


def ue_gains_db(
    scenario: Scenario, aps: np.ndarray, ues: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """(APs, UEs), with shadowing that is alike for UEs near each other."""
    if scenario.ue_gains_db:
        return np.array(scenario.ue_gains_db)
    correlation = 2 ** (-distances(scenario, ues, ues) / _SHADOW_HALVING_M)
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    spread_db = scenario.shadowing_db
    shadowing = spread_db * random.standard_normal((len(aps), len(ues))) @ root
    high, low = _heights(scenario, len(aps), len(ues))
    lengths_m = np.hypot(distances(scenario, aps, ues), high[:, None] - low)
    return path_gain_db(scenario, lengths_m) + shadowing


def ap_gains_db(scenario: Scenario, aps: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For each pair of APs, in the order of `numpy.triu_indices`."""
    pairs = np.triu_indices(len(aps), 1)
    if scenario.ap_gains_db:
        gains = np.array(scenario.ap_gains_db)
        return (gains + gains.T)[pairs] / 2
    gains = path_gain_db(scenario, radio_distances(scenario, aps, np.empty((0, 2)))[pairs])
    return gains + scenario.shadowing_db * random.standard_normal(len(gains))
