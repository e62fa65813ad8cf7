# SPDX-License-Identifier: GPL-3.0-or-later
"""The wideband part of a plan: symbols, sequences, and the fits that smooth across the band."""

import itertools
import math
from fractions import Fraction
from functools import lru_cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from ..scenario.design import Design
from ..scenario.numerology import SLOT_SYMBOLS, TddPeriod
from ..scenario.wideband import sounding_symbols
from .sequences import qpsk, shuffled
from .sharing import sends_at_once
from .slots import slot_for_blocks
from .ue_frame import UeFrame, ue_frame

_FIT_SNR = 10**3.5  # at a tone; a fit leaves out what would be lost in noise even then
_HEADROOM = 10 ** (8 / 20)  # of the converter's range over the RMS; clipping is then 40 dB down


class DelayFit(NamedTuple):
    """As `delay_fit` in ofdm_plan.h."""

    analysis: np.ndarray  # (tones, rank)
    synthesis: np.ndarray  # (rank, subcarriers)


class OfdmSymbol(NamedTuple):
    """As `ofdm_symbol` in ofdm_plan.h."""

    start: int
    prefix: int
    phase: float


@lru_cache(maxsize=32)
def _symbols(period: TddPeriod, carrier_hz: float) -> tuple[OfdmSymbol, ...]:
    """NR starts the carrier's phase anew as each prefix ends (TS 38.211, 5.4), so on a carrier
    that runs on, each symbol is rotated back by it. Time counts from the pattern's start."""
    cycles, time, phases = Fraction(carrier_hz) / Fraction(period.sample_rate), 0, {}
    for symbol in sorted(period.symbols, key=lambda symbol: symbol.number):
        phases[symbol] = -2 * math.pi * float(cycles * (time + symbol.prefix) % 1)
        time += symbol.end - symbol.start
    return tuple(
        OfdmSymbol(symbol.start, symbol.prefix, phases[symbol])
        for symbol in period.symbols
        if symbol.direction != "G"
    )


def _taper_samples(period: TddPeriod) -> int:
    """The shortest edges that keep a calibration pilot, whose parts are shorter than a symbol,
    about 50 dB out of the next channel. That leaves 5 dB for the radio (TS 38.104, 6.6.3)."""
    return 2 * math.ceil(math.sqrt(period.fft_size) / 4)


@lru_cache(maxsize=32)
def delay_fit(period: TddPeriod, comb: int, offset: int, centre: float) -> DelayFit:
    """The LMMSE estimate on all subcarriers, from a comb, of any paths within one prefix."""
    apart = np.arange(period.subcarriers)[:, None] - np.arange(offset, period.subcarriers, comb)
    correlation = np.sinc(apart * period.prefix / period.fft_size)
    powers, basis = np.linalg.eigh(correlation[offset::comb])
    significant = powers * _FIT_SNR > 1
    synthesis = correlation @ basis[:, significant] / (powers[significant] + 1 / _FIT_SNR)
    delay = np.exp(-2j * np.pi * centre * np.arange(period.subcarriers) / period.fft_size)
    return DelayFit(basis[:, significant] * delay[offset::comb, None].conj(), synthesis.T * delay)


def _chirp(length: int, comb: int) -> np.ndarray:
    """A Zadoff–Chu sequence, whose symbol has low peaks. Each comb has a root of its own, so that
    what leaks into another is noise there."""
    roots = (root for root in itertools.count(1) if math.gcd(root, length) == 1)
    root = next(itertools.islice(roots, comb, None))
    index = np.arange(length)
    return np.exp(-1j * np.pi * root * index * (index + length % 2) / length)


def _sync_name(s: Design, period: TddPeriod, ue: UeFrame) -> str:
    """A UE sends only once it has found the sync pilot. That is named after all that the UE must
    agree on, so one with other settings stays silent, and can tell why."""
    frame = period.bandwidth_mhz, period.spacing_khz, period.pattern, s.pilot_slots
    windows = [(slot.window, slot.second_window) for slot in (*ue.frame, *ue.soundings)]
    srs, calibration = (s.comb, sounding_symbols(s)), (windows, ue.sounding_period)
    return f"sync {frame} {srs} {calibration} {s.latency_slots} {s.precoder}"


def ofdm_for_blocks(s: Design, aps_sound: bool = False) -> SimpleNamespace | None:
    """As `ofdm_plan` in ofdm_plan.h; None for a narrowband network."""
    if not (period := s.period):
        return None
    ue = ue_frame(s, aps_sound)
    tones = [len(range(offset, period.subcarriers, s.comb)) for offset in range(s.comb)]
    pilot_elements = period.subcarriers * len(period.symbols) // SLOT_SYMBOLS
    return SimpleNamespace(
        fft_size=period.fft_size,
        subcarriers=period.subcarriers,
        early_samples=period.early,
        symbols=_symbols(period, s.frequency_hz or s.carrier_hz),
        soundings=[
            shuffled(_chirp(count, comb), f"SRS {comb}", s.cell_id) * np.sqrt(s.comb)
            for comb, count in enumerate(tones)
        ],
        sounding_fits=[
            delay_fit(period, s.comb, offset, period.prefix / 2 - period.early)
            for offset in range(s.comb)
        ],
        demod_pilots=[qpsk(f"UE {ue}", pilot_elements, s.cell_id) for ue in range(s.ues)],
        sync_pilot=qpsk(_sync_name(s, period, ue), pilot_elements, s.cell_id),
        demod_fit=delay_fit(period, 1, 0, 0.0),
        downlink_to_uplink_power=s.ap_power_mw / s.ue_power_mw,
        antenna_power=(s.tx_amplitude * _HEADROOM) ** -2 / period.occupied,
        round_robin=s.precoder == "in-turn",
        taper_samples=_taper_samples(period),
        predicts=s.prediction,
        simultaneous_pilots=sends_at_once(s),
        pilot_places=ue.pilot_places,
        ue_frame=[slot_for_blocks(s, slot, False) for slot in ue.frame],
        ue_soundings=[slot_for_blocks(s, slot, True) for slot in ue.soundings],
        ue_sounding_period=ue.sounding_period,
    )
