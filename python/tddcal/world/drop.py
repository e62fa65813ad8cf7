# SPDX-License-Identifier: GPL-3.0-or-later
"""One random draw of a scenario."""

from dataclasses import dataclass
from enum import IntEnum, auto
from functools import lru_cache

import numpy as np

from ..channels import ApChannels
from ..scenario import Scenario
from . import geometry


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


def generator(seed: int, drop: int, purpose: Draw) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(drop, int(purpose))))


def complex_normal(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Circular, of power 1, in single precision."""
    parts = random.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def phasors(random: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return np.exp(2j * np.pi * random.random(shape)).astype(np.complex64)


@dataclass(frozen=True)
class Drop:
    """Gains are SNRs at full transmit power."""

    scenario: Scenario
    index: int
    ap_positions: np.ndarray  # (APs, 2), m
    ue_positions: np.ndarray  # (UEs, 2), m
    uplink_gain: np.ndarray  # (APs, UEs): rho_UE * beta
    channels: ApChannels  # through the air alone
    link_gain: np.ndarray  # (pairs of APs,): the mean power of `channels`
    tx_chains: np.ndarray  # (APs, antennas)
    rx_chains: np.ndarray
    offsets_hz: np.ndarray  # (APs,)

    @property
    def seed(self) -> int:
        return self.scenario.seed

    def random(self, purpose: Draw) -> np.random.Generator:
        return generator(self.scenario.seed, self.index, purpose)


@lru_cache(maxsize=1)  # the points of a sweep share their channels, which are most of the work
def _channels(
    seed: int, index: int, aps: int, antennas: int, snr: bytes, fading: bool
) -> ApChannels:
    amplitudes = np.sqrt(np.frombuffer(snr)).astype(np.float32)
    draw = complex_normal if fading else phasors
    packed = draw(generator(seed, index, Draw.AP_FADING), (len(amplitudes), antennas, antennas))
    packed *= amplitudes[:, None, None]
    return ApChannels(aps, packed)


def _chains(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    shape = (2, scenario.aps, scenario.antennas)
    if scenario.chain_mismatch_db is None:
        return np.ones(shape, np.complex64)
    gains = 10 ** (scenario.chain_mismatch_db * random.standard_normal(shape) / 20)
    return (gains * phasors(random, shape)).astype(np.complex64)


def _offsets_hz(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    drawn = (
        scenario.reference_ppm * 1e-6 * scenario.carrier_hz * random.uniform(-1, 1, scenario.aps)
    )
    return np.array(
        [
            draw if given is None else given
            for draw, given in zip(drawn, scenario.each_ap("offset_hz"), strict=True)
        ]
    )


@lru_cache(maxsize=1)  # a plan, its air and its scoring each ask for the same one
def draw_drop(scenario: Scenario, index: int = 0) -> Drop:
    """The same seed and index give the same drop. Flowgraphs use index 0."""

    def random(purpose: Draw) -> np.random.Generator:
        return generator(scenario.seed, index, purpose)

    def snr(gains_db: np.ndarray, fixed_db: float | None) -> np.ndarray:
        if fixed_db is not None:
            return np.full(gains_db.shape, 10 ** (fixed_db / 10))
        return scenario.ap_power_mw * 10 ** ((gains_db - scenario.noise_dbm) / 10)

    aps = geometry.place_aps(scenario, random(Draw.AP_POSITIONS))
    ues = geometry.place_ues(scenario, random(Draw.UE_POSITIONS))
    ue_snr = snr(
        geometry.ue_gains_db(scenario, aps, ues, random(Draw.UE_SHADOWING)), scenario.ue_snr_db
    )
    ap_snr = snr(
        geometry.ap_gains_db(scenario, aps, random(Draw.AP_SHADOWING)), scenario.link_snr_db
    )
    fading = scenario.link_snr_db is None
    channels = _channels(
        scenario.seed, index, scenario.aps, scenario.antennas, ap_snr.tobytes(), fading
    )
    tx_chains, rx_chains = _chains(scenario, random(Draw.CHAINS))
    return Drop(
        scenario=scenario,
        index=index,
        ap_positions=aps,
        ue_positions=ues,
        uplink_gain=ue_snr * scenario.ue_power_mw / scenario.ap_power_mw,
        channels=channels,
        link_gain=ap_snr,
        tx_chains=tx_chains,
        rx_chains=rx_chains,
        offsets_hz=_offsets_hz(scenario, random(Draw.OFFSETS)),
    )
