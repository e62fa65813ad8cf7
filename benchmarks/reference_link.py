# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network of single-antenna APs, on samples, as a vectorised NumPy script.

It has the flowgraph's paths, phase noise, OFDM, soundings, joint weights and scoring, both ways.
It is told the carriers and the timing, and so has no clocks, pilots or tracker to run.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gnuradio.tddcal.cli.benchmarks.grids import symbols_of
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.ofdm import ofdm_for_blocks
from gnuradio.tddcal.oscillators import oscillators_of
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario.wideband import period_of

_BLOCK, _TAPS, _FIRST_TAP = 1024, 48, -8  # of the convolution


def mmse_weights(channels: np.ndarray) -> np.ndarray:
    """Beams of equal power within each AP's. Both arrays are (subcarriers, UEs, APs)."""
    _, ues, aps = channels.shape
    gram = channels @ channels.conj().swapaxes(1, 2) + np.eye(ues, dtype=np.float32) * ues / aps
    beams = (np.linalg.inv(gram) @ channels).conj()
    powers = beams.real**2 + beams.imag**2
    costs = powers.sum(axis=2, keepdims=True)
    return np.asarray(beams / np.sqrt(costs * (powers / costs).sum(axis=1).mean(axis=0).max()))


class _Direction:
    """One run of symbols, from the senders' grids to the receivers'."""

    def __init__(self, plan: Plan, *kinds: Kind) -> None:
        period = period_of(plan.scenario)
        known, data = (symbols_of(plan, kind) for kind in kinds)
        symbols = sorted(known + data, key=lambda symbol: symbol.start)
        self.is_known = np.array([symbol in known for symbol in symbols])
        self.start, self.end = symbols[0].start, symbols[-1].end
        self._size = size = period.fft_size
        self._tones = np.arange(period.subcarriers) - period.subcarriers // 2
        self._framing = np.concatenate(
            [row * size + np.arange(-each.prefix, size) % size for row, each in enumerate(symbols)]
        )
        bodies = np.array([each.end - size - self.start for each in symbols])[:, None]
        self._bodies = bodies + (np.arange(size) + period.early) % size - period.early

    def modulate(self, grids: np.ndarray) -> np.ndarray:
        bins = np.zeros((*grids.shape[:2], self._size), np.complex64)
        bins[..., self._tones] = grids
        samples = fft.ifft(bins, norm="ortho", overwrite_x=True)
        return np.take(samples.reshape(len(grids), -1), self._framing, axis=1)

    def convolve(self, sent: np.ndarray, taps: np.ndarray) -> np.ndarray:
        """By overlap-save, with taps of (receivers, senders, delays)."""
        step, length = _BLOCK - _TAPS, sent.shape[1]
        padded = np.pad(sent, ((0, 0), (_TAPS + _FIRST_TAP, _BLOCK)))
        spectra = fft.fft(sliding_window_view(padded, _BLOCK, axis=1)[:, ::step])
        responses = fft.fft(taps, _BLOCK)[:, :, None]
        mixed = sum(responses[:, sender] * each for sender, each in enumerate(spectra))
        blocks = fft.ifft(mixed, overwrite_x=True)[..., _TAPS:]
        return np.asarray(blocks.reshape(len(taps), -1)[:, :length])

    def demodulate(self, samples: np.ndarray) -> np.ndarray:
        bins = fft.fft(np.take(samples, self._bodies, axis=1), norm="ortho", overwrite_x=True)
        return np.asarray(bins[..., self._tones])


class _Link:
    def __init__(self, plan: Plan) -> None:
        s = self._scenario = plan.scenario
        self._random = np.random.Generator(np.random.SFC64(s.seed))
        self._step = np.float32(np.sqrt(oscillators_of(s)[0].phase_noise))
        self._phases = np.zeros((2, s.aps + s.ues), np.float32)  # sending, receiving
        self._ofdm = ofdm_for_blocks(s)
        self._up = _Direction(plan, Kind.UPLINK_PILOT, Kind.UPLINK)
        self._down = _Direction(plan, Kind.DEMOD_PILOT, Kind.DOWNLINK)
        links = [link for link in plan.drop.links if link.b >= s.aps]
        self._dopplers = np.array([link.dopplers for link in links])
        self._shapes = np.array(
            [
                link.gains[:, 0] * np.sinc(np.arange(_TAPS) + _FIRST_TAP - link.delays[:, None])
                for link in links
            ]
        )
        levels = 2 * self._random.integers(4, size=(2, s.ues, 280, period_of(s).subcarriers)) - 3
        self._data = ((levels[0] + 1j * levels[1]) / np.sqrt(10)).astype(np.complex64)

    def _turns(self, side: int, radios: slice, length: int) -> np.ndarray:
        """The next phases of some oscillators, as phasors."""
        phases = self._phases[side, radios]
        steps = self._random.standard_normal((len(phases), length), np.float32)
        walks = np.cumsum(steps, axis=1) * self._step + phases[:, None]
        phases[:] = walks[:, -1]
        phases += self._random.normal(
            0, self._step * np.sqrt(self._scenario.slot_samples - length), len(phases)
        )
        turns = np.empty(walks.shape, np.complex64)
        turns.real, turns.imag = np.cos(walks), np.sin(walks if side else -walks)
        return turns

    def _carry(self, way: _Direction, grids: np.ndarray, taps: np.ndarray) -> np.ndarray:
        ends = slice(self._scenario.aps), slice(self._scenario.aps, None)
        senders, receivers = ends if way is self._down else ends[::-1]
        sent = way.modulate(grids)
        heard = way.convolve(sent * self._turns(0, senders, sent.shape[1]), taps)
        noise = self._random.standard_normal((*heard.shape, 2), np.float32).view(np.complex64)
        heard = heard + np.float32(np.sqrt(0.5)) * noise[..., 0]
        return way.demodulate(heard * self._turns(1, receivers, heard.shape[1]))

    def taps(self, slot: int) -> np.ndarray:
        """(APs, UEs, delays)"""
        s = self._scenario
        turns = np.exp(1j * self._dopplers * slot * s.slot_samples)[:, None]
        return np.asarray((turns @ self._shapes).reshape(s.aps, s.ues, -1).astype(np.complex64))

    def uplink(self, taps: np.ndarray) -> tuple[np.ndarray, float]:
        """The channels, (subcarriers, UEs, APs), with the oscillators taken out; and the bits."""
        s, ofdm, known = self._scenario, self._ofdm, self._up.is_known
        assert ofdm
        grids = self._data[:, : len(known)] * ~known[:, None]
        combs = [(ue // s.comb, ue % s.comb) for ue in range(s.ues)]
        for ue, (row, comb) in enumerate(combs):
            grids[ue, row, comb :: s.comb] = ofdm.soundings[comb]
        calibration = np.exp(-1j * self._phases[1, : s.aps]).astype(np.complex64)
        heard = self._carry(self._up, grids, taps)
        channels = np.array(
            [
                (heard[:, row, comb :: s.comb] / ofdm.soundings[comb])
                @ ofdm.sounding_fits[comb].analysis
                @ ofdm.sounding_fits[comb].synthesis
                for row, comb in combs
            ],
            np.complex64,
        ).transpose(2, 0, 1)
        weights = mmse_weights(channels)
        weights /= np.sum(weights * channels, axis=2, keepdims=True)
        found = (weights @ heard[:, ~known].transpose(2, 0, 1)).transpose(1, 2, 0)
        return channels * calibration, _bits(grids[:, ~known], found)

    def calibration(self) -> np.ndarray:
        return np.exp(1j * self._phases[0, : self._scenario.aps]).astype(np.complex64)

    def downlink(self, taps: np.ndarray, channels: np.ndarray, calibration: np.ndarray) -> float:
        s, ofdm, known = self._scenario, self._ofdm, self._down.is_known
        assert ofdm
        gain = np.float32(np.sqrt(s.ap_power_mw / s.ue_power_mw))
        grids = self._data[:, : len(known)].copy()
        grids[:, known] = np.reshape(ofdm.demod_pilots, (s.ues, -1, grids.shape[2]))[
            :, : known.sum()
        ]
        beams = mmse_weights(gain * channels) * calibration
        sent = (beams.swapaxes(1, 2) @ grids.transpose(2, 0, 1)).transpose(1, 2, 0)
        heard = self._carry(self._down, sent, gain * taps.swapaxes(0, 1))
        gains = heard[:, known] * grids[:, known].conj()
        turns = np.exp(1j * np.angle(gains @ gains[:, 0, :, None].conj()))
        shape = np.mean(gains / turns, axis=1) @ ofdm.demod_fit.analysis @ ofdm.demod_fit.synthesis
        equalisers = (1 / (shape[:, None] * turns)).astype(np.complex64)
        found = heard[:, ~known] * equalisers[:, np.cumsum(known)[~known] - 1]
        return _bits(grids[:, ~known], found)


def _bits(sent: np.ndarray, found: np.ndarray) -> float:
    missed = found - sent
    errors = np.mean(missed.real**2 + missed.imag**2, axis=1)
    return float(np.log2(1 + 1 / errors).mean(axis=1).sum())


def simulate_link(plan: Plan, slots: int) -> tuple[float, float]:
    """The bits for an element, on the downlink and on the uplink."""
    link, bits = _Link(plan), []
    for slot in range(slots):
        taps, calibration = link.taps(slot), link.calibration()
        channels, uplink = link.uplink(taps)
        bits.append((link.downlink(link.taps(slot + 1), channels, calibration), uplink))
    downlink, uplink = np.mean(bits, axis=0)
    return float(downlink), float(uplink)
