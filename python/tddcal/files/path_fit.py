# SPDX-License-Identifier: GPL-3.0-or-later
"""The paths that give a measured response, so that the air can play it at any sample rate."""

from typing import NamedTuple

import numpy as np

from .link_paths import LinkPaths

_OVERSAMPLING = 8  # of the delays that are tried
_MOST_DELAYS = 128
_MOST_COSINES = 256  # over time
_MIXTURES = 8  # of a link's antennas and times, in which the delays are sought
_PRECISION = 1e-5  # the share of the power that a fit may leave out
_LEAST_NEW_SHARE = 1e-3  # of a delay's response, that those found before it cannot give
_RIDGE = 1e-6  # both keep close paths from growing large in order to cancel
_EARLY_SHARE = 0.25  # of the delays that the subcarriers tell apart, those taken as negative


class Fit(NamedTuple):
    paths: LinkPaths  # its delays may be negative
    left_out: float  # the share of the measured power that they do not give


def _pursue(
    frequencies_hz: np.ndarray, step_hz: float, responses: np.ndarray, earliest_s: float
) -> np.ndarray:
    """Add the delay that explains most of (frequencies, columns), until the rest looks like noise.

    This is orthogonal least squares. It takes no delay before `earliest_s`.
    """
    count, columns = responses.shape
    bins = np.round((frequencies_hz - frequencies_hz[0]) / step_hz).astype(int)
    size = _OVERSAMPLING * 2 ** int(bins[-1]).bit_length()
    tried_s = ((np.arange(size) / size + _EARLY_SHARE) % 1 - _EARLY_SHARE) / step_hz

    def matched(values: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(size, complex)
        spectrum[bins] = values
        return np.fft.ifft(spectrum) * size

    matches = np.array([matched(column) for column in responses.T])
    unexplained = np.full(size, float(count))  # of each delay's own response, by those found
    basis = np.zeros((min(_MOST_DELAYS, count), count), complex)
    found: list[int] = []
    left = total = np.sum(np.abs(responses) ** 2)
    while len(found) < len(basis) and left > _PRECISION * total:
        allowed = (tried_s >= earliest_s) & (unexplained > _LEAST_NEW_SHARE * count)
        worth = allowed * np.sum(np.abs(matches) ** 2, axis=0) / np.where(allowed, unexplained, 1)
        best = int(np.argmax(worth))
        # Any delay explains this much of white noise, and the best one seldom that many times more.
        noise = left / (count - len(found)) * (1 + (np.log(count) + 3) / columns**0.5)
        if found and worth[best] < noise:
            break
        new = np.exp(-2j * np.pi * bins * best / size)
        for _ in range(2):  # once leaves rounding errors that grow
            new -= (basis[: len(found)] @ new.conj()).conj() @ basis[: len(found)]
        basis[len(found)] = new = new / np.linalg.norm(new)
        overlap, weights = matched(new), new.conj() @ responses
        matches -= np.outer(weights, overlap)
        unexplained -= np.abs(overlap) ** 2
        left -= np.sum(np.abs(weights) ** 2)
        found.append(best)
    return np.sort(tried_s[found])


class _Solution(NamedTuple):
    gains: np.ndarray  # (delays, columns)
    gram: np.ndarray  # (delays, delays), of the delays' own responses
    left_out: float


def _solve(frequencies_hz: np.ndarray, delays_s: np.ndarray, responses: np.ndarray) -> _Solution:
    steering = np.exp(-2j * np.pi * np.outer(frequencies_hz, delays_s))
    gram = steering.conj().T @ steering
    ridge = _RIDGE * len(frequencies_hz) * np.eye(len(gram))
    gains = np.linalg.solve(gram + ridge, steering.conj().T @ responses)
    left = np.sum(np.abs(responses - steering @ gains) ** 2) / np.sum(np.abs(responses) ** 2)
    return _Solution(gains, gram, float(left))


def _delays(frequencies_hz: np.ndarray, step_hz: float, responses: np.ndarray) -> np.ndarray:
    """Negative only as far as the fit needs, since the air must then delay every link."""
    if (columns := responses.shape[1]) > _MIXTURES:
        cycles = np.random.default_rng(0).random((columns, _MIXTURES))
        responses = responses @ np.exp(2j * np.pi * cycles)
    free_s, earliest_s = _pursue(frequencies_hz, step_hz, responses, -np.inf), 0.0
    least = _solve(frequencies_hz, free_s, responses).left_out
    while earliest_s > free_s[0]:
        delays_s = _pursue(frequencies_hz, step_hz, responses, earliest_s)
        if _solve(frequencies_hz, delays_s, responses).left_out < 1.1 * least + 10 * _PRECISION:
            return delays_s
        earliest_s = 1.5 * earliest_s - 0.25 / np.ptp(frequencies_hz)
    return free_s


def _cosines(gains: np.ndarray) -> np.ndarray:
    """The series over the first axis that goes through it forwards, then backwards (a DCT-I)."""
    series = np.fft.fft(np.concatenate([gains, gains[-2:0:-1]]), axis=0)[: len(gains)]
    series[1:-1] *= 2
    return np.asarray(series / max(2 * len(gains) - 2, 1))


def fit_paths(
    frequencies_hz: np.ndarray, step_hz: float, responses: np.ndarray, interval_s: float
) -> Fit:
    """`responses` is (times, antennas, antennas, frequencies), at times `interval_s` apart.

    The frequencies count from the carrier, rise, and lie whole steps apart.
    """
    times, *antennas, count = responses.shape
    mean_gain = float(np.mean(np.abs(responses) ** 2, dtype=float))
    columns = responses.reshape(-1, count).T / np.float64(mean_gain) ** 0.5
    delays_s = _delays(frequencies_hz, step_hz, columns) if count > 1 else np.zeros(1)
    gains, gram, left_out = _solve(frequencies_hz, delays_s, columns)

    # Keep the slow cosines that the channel needs; the faster ones hold only the noise.
    series = _cosines(gains.reshape(len(delays_s), times, -1).swapaxes(0, 1))
    shares = np.sum(series.conj() * (gram @ series), axis=(1, 2)).real / columns.size * times
    shares[1:] /= 2
    beyond = np.append(np.cumsum(shares[::-1])[-2::-1], 0)
    noise = left_out * len(delays_s) / max(count - len(delays_s), 1) * np.linspace(1, 0, times)
    kept = min(int(np.argmax(beyond <= 1.5 * noise + _PRECISION)) + 1, _MOST_COSINES)
    lines = np.arange(1 - kept, kept)
    rays = series[np.abs(lines)] * np.where(lines, 0.5, 1)[:, None, None] * mean_gain**0.5
    paths = LinkPaths(
        np.repeat(delays_s, len(lines)),
        np.tile(lines / (2 * max(times - 1, 1) * interval_s), len(delays_s)),
        rays.swapaxes(0, 1).reshape(-1, *antennas),
        mean_gain,
    )
    return Fit(paths, left_out + float(beyond[kept - 1]))
