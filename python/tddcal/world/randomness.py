# SPDX-License-Identifier: GPL-3.0-or-later
"""The random streams that a seed gives."""

from enum import IntEnum, auto

import numpy as np


class Draw(IntEnum):
    """Each has its own random stream, so that changing one part of a scenario keeps the rest."""

    AP_POSITIONS = auto()
    UE_POSITIONS = auto()
    UE_SHADOWING = auto()
    AP_SHADOWING = auto()
    AP_FADING = auto()
    CHANNEL_ERROR = auto()
    LINK_PHASES = auto()
    CHAINS = auto()
    OFFSETS = auto()
    AIR = auto()
    ANALYSIS = auto()
    RADIOS = auto()
    DOWNLINK = auto()
    STARTS = auto()
    PATHS = auto()
    HIDDEN_CHAINS = auto()
    UE_OFFSETS = auto()
    MOVING_UES = auto()
    GAIN_TABLES = auto()
    SCATTERERS = auto()


def generator(seed: int, drop: int, purpose: Draw) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(drop, int(purpose))))


def complex_normal(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular, of power 1, in single precision."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def phasors(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * random.random(shape)).astype(np.complex64)
