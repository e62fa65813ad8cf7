# SPDX-License-Identifier: GPL-3.0-or-later
"""What the soundings have shown of the channels and of the antennas' chains."""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from ..._native import min_fitted_samples
from ...channels import ApChannels
from ...design.schedule import Slot
from ...design.sounding import sounds_band
from ...scenario.design import Design

MOVING_ROUNDS = 8  # where links move, a matrix and its reverse must be from the same moment
_AVERAGED_ROUNDS = 64
_UNPLACED_SHARE = 8  # a sounding of the band may be off by one part in this many
_MISMATCH_ITERATIONS = 30
_NOTHING = 1e-12


def _aligned(values: np.ndarray, reference: np.ndarray, axes: int = 1) -> np.ndarray:
    """The values at the phase, common to their last axes, that is closest to the reference."""
    product = np.sum(values.conj() * reference, axis=tuple(range(-axes, 0)), keepdims=True)
    return values * np.exp(1j * np.angle(product))


def _common_part(rounds: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum of (tones, rounds, values), in which each row has its own unknown phase."""
    common = np.linalg.svd(rounds, full_matrices=False)[0][..., 0]
    return np.einsum("tr,trv->tv", weights * np.exp(-1j * np.angle(common)), rounds)


def _weights_at(slots: np.ndarray, when: float | None) -> np.ndarray:
    """Those that give a mean; or with `when`, the value in that slot of a line through all."""
    apart = slots - slots.mean()
    tilt = 0 if when is None else (when - slots.mean()) / max(apart @ apart, 1)
    return 1 / len(slots) + tilt * apart


class _Round(NamedTuple):
    slot: int
    gains: np.ndarray  # (tones, sending antennas * receiving antennas)


class _Link:
    """The soundings of one direction of one pair."""

    def __init__(self, depth: int) -> None:
        self._rounds: dict[tuple[int, ...], deque[_Round]] = defaultdict(
            lambda: deque(maxlen=depth)
        )
        self._lag_sums = np.zeros(2, complex)
        self.noise = 1.0  # from the latest round, if its tones are long enough to tell

    @property
    def mean_slot(self) -> float:
        return float(np.mean([each.slot for rounds in self._rounds.values() for each in rounds]))

    def frequency(self, samples: np.ndarray, period: int) -> float:
        """In rad/sample, of (sending antennas, samples, receiving antennas) that should repeat."""
        frequency = 0.0
        for stage, repeats in enumerate((1, max(2 * samples.shape[1] // (3 * period), 1))):
            lag = repeats * period
            self._lag_sums[stage] = 0.98 * self._lag_sums[stage] + np.vdot(
                samples[:, :-lag], samples[:, lag:]
            )
            frequency += (
                float(np.angle(self._lag_sums[stage] * np.exp(-1j * frequency * lag))) / lag
            )
        return frequency

    def add(self, slot: int, antennas: tuple[int, ...], gains: np.ndarray) -> None:
        """`gains` is (tones, sending antennas, repeats, receiving antennas)."""
        if gains.shape[0] * gains.shape[2] >= min_fitted_samples:
            self.noise = float(np.mean(np.var(gains, axis=2, ddof=1)))
        self._rounds[antennas].append(_Round(slot, gains.mean(axis=2).reshape(len(gains), -1)))

    def matrices(self, size: int, when: float | None) -> np.ndarray:
        """(tones, sending, receiving antennas), each tone up to a common phase."""
        tones = len(next(iter(self._rounds.values()))[0].gains)
        matrices = np.zeros((tones, size, size), complex)
        for antennas, rounds in self._rounds.items():
            weights = _weights_at(np.array([each.slot for each in rounds]), when)
            gains = np.stack([each.gains for each in rounds], axis=1)
            part = _common_part(gains, weights).reshape(tones, len(antennas), size)
            overlap = np.sum(part[:, 0].conj() * matrices[:, 0], axis=1)
            matrices[:, list(antennas)] = part * np.exp(1j * np.angle(overlap))[:, None, None]
        return matrices


def _reverse(matrices: np.ndarray, weights: np.ndarray, forward: np.ndarray) -> np.ndarray:
    """The other direction's matrices, with its sender's weights, as they would be forward."""
    return _aligned((weights[:, None] * matrices).swapaxes(1, 2), forward, axes=2)


class SoundedChannels:
    """Each estimate keeps the common phases of the one before, so that beams change smoothly."""

    def __init__(self, scenario: Design, carriers_differ: bool) -> None:
        self._scenario = scenario
        self._carriers_differ = carriers_differ
        depth = MOVING_ROUNDS if scenario.link_doppler_hz else _AVERAGED_ROUNDS
        self._links: dict[tuple[int, int], _Link] = defaultdict(lambda: _Link(depth))
        self._compensation = np.ones((scenario.aps, scenario.antennas), complex)
        pairs = scenario.aps * (scenario.aps - 1) // 2
        self._packed = np.zeros((pairs, scenario.antennas, scenario.antennas), np.complex64)

    def add(self, slot: int, design: Slot, window_start: int, rx: int, samples: np.ndarray) -> bool:
        """Take what an AP heard of a sounding slot, (samples, antennas). False if unusable."""
        s, pilots = self._scenario, design.pilots
        times = np.array(
            [each.start - window_start + np.arange(len(each.sequence)) for each in pilots]
        )
        heard, length = samples[times], times.shape[1]
        period, ends = 1, s.delay_margin if s.pilot_period else 0  # echoes spoil the ends
        if sounds_band(s):  # it is long, and may be heard before the front ends' delays are found
            period, ends = s.pilot_period or 1, length // _UNPLACED_SHARE
        else:
            heard = heard * np.conj([each.sequence for each in pilots])[..., None]
        inner = slice(ends, ends + (length - 2 * ends) // period * period)
        times, heard = times[:, inner], heard[:, inner]
        if not (np.all(np.isfinite(heard)) and np.all(np.any(heard, axis=2))):
            return False
        link = self._links[design.shifted_aps[0], rx]
        if self._carriers_differ:
            heard = heard * np.exp(-1j * link.frequency(heard, period) * times)[..., None]
        antennas = tuple(int(np.argmax(np.abs(each.beam))) for each in pilots)
        link.add(slot, antennas, self._by_tone(heard, period))
        return True

    def _by_tone(self, heard: np.ndarray, period: int) -> np.ndarray:
        """(tones, sending antennas, repeats, receiving antennas), with the noise of one sample."""
        if period == 1:
            return heard[None]
        repeats = heard.reshape(len(heard), -1, period, heard.shape[2])
        tones = np.arange(1, self._scenario.pilot_tones + 1)
        return np.moveaxis(np.fft.fft(repeats, axis=2, norm="ortho"), 2, 0)[[*tones, *-tones]]

    def _solve_mismatch(self, heard: dict[tuple[int, int], np.ndarray]) -> np.ndarray:
        """The transmit weights k with which every channel is the transpose of its reverse.

        For each pair and tone, k_a[m] heard_ab[m, n] = c k_b[n] heard_ba[n, m], for some number c.
        """
        weights = self._compensation.copy()
        for _ in range(_MISMATCH_ITERATIONS):
            for ap in {tx for tx, _ in heard}:
                matched, power = (
                    np.zeros(weights.shape[1], complex),
                    np.full(weights.shape[1], _NOTHING),
                )
                for (tx, rx), forward in heard.items():
                    if tx == ap:
                        sent = weights[ap, :, None] * forward
                        reverse = _reverse(heard[rx, tx], weights[rx], sent)
                        # Else an antenna would take on the gains of the APs that it hears best.
                        reverse *= np.linalg.norm(sent) / (np.linalg.norm(reverse) + _NOTHING)
                        matched += np.sum(forward.conj() * reverse, axis=(0, 2))
                        power += np.sum(np.abs(forward) ** 2, axis=(0, 2))
                if (size := np.sqrt(np.mean(np.abs(matched / power) ** 2))) > 0:
                    weights[ap] = _aligned(matched / power / size, self._compensation[ap])
        return weights

    def _common_slot(self, a: int, b: int) -> float | None:
        """Where links move, a wideband period is long enough to part a link's two directions."""
        if not (sounds_band(self._scenario) and self._scenario.link_doppler_hz):
            return None
        return (self._links[a, b].mean_slot + self._links[b, a].mean_slot) / 2

    def _one_matrix(self, matrices: np.ndarray) -> np.ndarray:
        """The first tone's, with the power of all in a sample."""
        if len(matrices) == 1:
            return matrices[0]
        power = np.sum(np.abs(matrices) ** 2) / (self._scenario.pilot_period or 1)
        return matrices[0] * np.sqrt(power) / (np.linalg.norm(matrices[0]) + _NOTHING)

    def estimate(self) -> tuple[ApChannels, np.ndarray]:
        """The channels as they are once the compensation is applied, and that compensation."""
        size = self._scenario.antennas
        heard = {
            key: link.matrices(size, self._common_slot(*key))
            for key, link in self._links.items()
            if key[::-1] in self._links
        }
        if self._scenario.pilot_samples >= min_fitted_samples:
            # A radio's samples have any scale, but planning needs SNRs. Shorter pilots, whose
            # strength is checked, must keep the scale that they have.
            noise = np.median([link.noise for link in self._links.values()])
            heard = {key: matrix / np.sqrt(noise + _NOTHING) for key, matrix in heard.items()}
        self._compensation = self._solve_mismatch(heard)
        channels = ApChannels(self._scenario.aps, np.full_like(self._packed, _NOTHING))
        for (a, b), forward in heard.items():
            if a < b:
                up = self._compensation[a, :, None] * forward
                both = (up + _reverse(heard[b, a], self._compensation[b], up)) / 2
                pair = channels.pair(a, b)
                channels.packed[pair] = _aligned(self._one_matrix(both), self._packed[pair], axes=2)
        self._packed = channels.packed
        return channels, self._compensation
