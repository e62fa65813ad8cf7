# SPDX-License-Identifier: GPL-3.0-or-later
"""One random draw of a scenario."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..channels import ApChannels
from ..scenario import Scenario
from . import geometry
from .links import Link, at_start, draw_links, has_paths, room_links, table_gains_db
from .randomness import Draw, complex_normal, generator, phasors
from .room import draw_room, trace_room


@dataclass(frozen=True)
class Drop:
    """Gains are SNRs at full transmit power."""

    scenario: Scenario
    index: int
    ap_positions: np.ndarray  # (APs, 2), m
    ue_positions: np.ndarray  # (UEs, 2), m
    uplink_gain: np.ndarray  # (APs, UEs): rho_UE * beta
    channels: ApChannels  # through the air alone, at the start and in the middle of the band
    links: list[Link]  # if there are any, they are the channels, the UEs' too
    link_gain: np.ndarray  # (pairs of APs,): the mean power of `channels`
    tx_chains: np.ndarray  # (APs, antennas)
    rx_chains: np.ndarray
    offsets_hz: np.ndarray  # (APs,), on their own references
    ue_offsets_hz: np.ndarray  # (UEs,)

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


def _chains(scenario: Scenario, spread_db: float | None, random: np.random.Generator) -> np.ndarray:
    shape = (2, scenario.aps, scenario.antennas)
    if spread_db is None:
        return np.ones(shape, np.complex64)
    gains = 10 ** (spread_db * random.standard_normal(shape) / 20)
    return (gains * phasors(random, shape)).astype(np.complex64)


def _drawn_offsets_hz(scenario: Scenario, count: int, random: np.random.Generator) -> np.ndarray:
    ppm = scenario.world.reference_ppm
    return (
        (scenario.reference_ppm if ppm is None else ppm)
        * 1e-6
        * scenario.carrier_hz
        * random.uniform(-1, 1, count)
    )


def _offsets_hz(scenario: Scenario, random: np.random.Generator) -> np.ndarray:
    drawn = _drawn_offsets_hz(scenario, scenario.aps, random)
    given = scenario.each_ap("offset_hz")
    return np.array(
        [draw if each is None else each for draw, each in zip(drawn, given, strict=True)]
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

    if room := draw_room(scenario, index):
        aps, ues = room.antennas_m[:, 0, :2], room.ue_places(np.zeros(1))[0, :, :2]
    else:
        aps = geometry.place_aps(scenario, random(Draw.AP_POSITIONS))
        ues = geometry.place_ues(scenario, random(Draw.UE_POSITIONS))
    traced = trace_room(scenario, room) if room else {}
    ue_gains_db = geometry.ue_gains_db(scenario, aps, ues, random(Draw.UE_SHADOWING))
    ap_gains_db = geometry.ap_gains_db(scenario, aps, random(Draw.AP_SHADOWING))
    if (table := table_gains_db(scenario, traced)) is not None:
        ue_gains_db = table[:, scenario.aps :]
        if scenario.world.ap_links == "paths":
            ap_gains_db = table[np.triu_indices(scenario.aps, 1)]
    ue_snr = snr(ue_gains_db, scenario.ue_snr_db)
    uplink_gain = ue_snr * scenario.ue_power_mw / scenario.ap_power_mw
    ap_snr = snr(ap_gains_db, scenario.link_snr_db)
    fading = scenario.link_snr_db is None
    channels = _channels(
        scenario.seed, index, scenario.aps, scenario.antennas, ap_snr.tobytes(), fading
    )
    links = []
    if room:
        links = room_links(scenario, traced, channels, ap_snr, uplink_gain, random(Draw.PATHS))
    elif has_paths(scenario):
        distances_m = geometry.radio_distances(scenario, aps, ues)
        links = draw_links(scenario, channels, ap_snr, uplink_gain, distances_m, random)
    if room or has_paths(scenario):
        channels = at_start(scenario, links)
    tx_chains, rx_chains = _chains(
        scenario, scenario.chain_mismatch_db, random(Draw.CHAINS)
    ) * _chains(scenario, scenario.world.gain_tolerance_db, random(Draw.HIDDEN_CHAINS))
    return Drop(
        scenario=scenario,
        index=index,
        ap_positions=aps,
        ue_positions=ues,
        uplink_gain=uplink_gain,
        channels=channels,
        links=links,
        link_gain=ap_snr,
        tx_chains=tx_chains,
        rx_chains=rx_chains,
        offsets_hz=_offsets_hz(scenario, random(Draw.OFFSETS)),
        ue_offsets_hz=_drawn_offsets_hz(scenario, scenario.ues, random(Draw.UE_OFFSETS))
        * scenario.ue_oscillators,
    )
