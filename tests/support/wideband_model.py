# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy for what the wideband blocks do, written without them."""

import numpy as np


def complex_normal(random, *shape):
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


def mmse_beams(channels, power):
    """(tones, antennas, UEs), each of norm 1, for channels (tones, UEs, antennas) over noise 1."""
    ues = channels.shape[1]
    gram = channels @ channels.conj().swapaxes(1, 2) + ues / power * np.eye(ues)
    beams = np.linalg.solve(gram, channels).conj().swapaxes(1, 2)
    return beams / np.linalg.norm(beams, axis=1, keepdims=True)


def sum_bits(gains):
    """The sum over UEs of the mean log2(1 + SINR), for gains (tones, UEs, streams)."""
    powers = np.abs(gains) ** 2
    own = np.einsum("tkk->tk", powers)
    return np.log2(1 + own / (1 + powers.sum(axis=2) - own)).mean(axis=0).sum()


def modelled_bits(aps, ues, error_deg, beams_of=None, tones=4000, seed=0):
    """Independent Rayleigh tones at 20 dB, known to 26 dB, and no AP above power 1.

    `error_deg` is the RMS phase error between two APs; None is no calibration at all.
    """
    random = np.random.default_rng(seed)
    channels = 10 * complex_normal(random, tones, ues, aps)
    estimates = channels + 0.5 * complex_normal(random, tones, ues, aps)
    if beams_of:
        beams = beams_of(estimates)
    else:
        beams = mmse_beams(estimates, aps)
        beams /= np.sqrt(np.max(np.sum(np.abs(beams) ** 2, axis=2).mean(axis=0)))
    spread = 1e3 if error_deg is None else np.radians(error_deg) / np.sqrt(2)
    errors = np.exp(1j * spread * random.standard_normal((tones, 1, aps)))
    return sum_bits((channels * errors) @ beams)


def modulate(period, symbols, grid):
    """One slot's samples, with a row of the grid on each of the symbols."""
    samples = np.zeros(period.samples, complex)
    bins = np.zeros(period.fft_size, complex)
    for symbol, elements in zip(symbols, grid, strict=True):
        bins[np.arange(period.subcarriers) - period.subcarriers // 2] = elements
        time = np.arange(-symbol.prefix, period.fft_size)
        samples[symbol.start : symbol.end] = np.fft.ifft(bins, norm="ortho")[time]
    return samples


def demodulate(period, symbols, samples, early=0):
    """(symbols, subcarriers), by an FFT that starts some samples before each prefix ends."""
    bodies = [
        np.roll(samples[symbol.start + symbol.prefix - early : symbol.end - early], -early)
        for symbol in symbols
    ]
    tones = np.arange(period.subcarriers) - period.subcarriers // 2
    return np.fft.fft(bodies, norm="ortho")[:, tones]
