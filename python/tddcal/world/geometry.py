# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions, and the 3GPP urban microcell model of path gain."""

import numpy as np

from ..errors import InputError
from ..scenario import Scenario

_SHADOW_HALVING_M = 9.0
_PLACEMENT_TRIES = 10_000


def distances(scenario: Scenario, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between all points of two lists, the short way round the square unless the APs are given."""
    offsets = np.abs(first[:, None] - second[None])
    if scenario.ap_positions is None:
        offsets %= scenario.area_m
        offsets = np.minimum(offsets, scenario.area_m - offsets)
    return np.hypot(offsets[..., 0], offsets[..., 1])


def place_aps(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    if scenario.ap_positions:
        return np.array(scenario.ap_positions)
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
        return np.array(scenario.ue_positions)
    return random.uniform(0, scenario.area_m, (scenario.ues, 2))


def path_gain_db(distance_m: np.ndarray) -> np.ndarray:
    return -30.5 - 36.7 * np.log10(np.maximum(distance_m, 1.0))


def ue_gains_db(
    scenario: Scenario, aps: np.ndarray, ues: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """(APs, UEs), with shadowing that is alike for UEs near each other."""
    if scenario.ue_gains_db:
        return np.array(scenario.ue_gains_db)
    correlation = 2 ** (-distances(scenario, ues, ues) / _SHADOW_HALVING_M)
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    shadowing = scenario.shadowing_db * random.standard_normal((len(aps), len(ues))) @ root
    return (
        path_gain_db(np.hypot(distances(scenario, aps, ues), scenario.height_difference_m))
        + shadowing
    )


def ap_gains_db(scenario: Scenario, aps: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For each pair of APs, in the order of `numpy.triu_indices`."""
    pairs = np.triu_indices(len(aps), 1)
    if scenario.ap_gains_db:
        gains = np.array(scenario.ap_gains_db)
        return (gains + gains.T)[pairs] / 2
    gains = path_gain_db(distances(scenario, aps, aps)[pairs])
    return gains + scenario.shadowing_db * random.standard_normal(len(gains))
