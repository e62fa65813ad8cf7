# SPDX-License-Identifier: GPL-3.0-or-later
"""What the soundings have shown of the channels and of the antennas' chains."""

from collections import defaultdict, deque

import numpy as np

from ..._native import min_fitted_samples
from ...channels import ApChannels
from ...design.schedule import Slot
from ...scenario.design import Design

MOVING_ROUNDS = 8  # where links move, a matrix and its reverse must be from the same moment
_KEPT_ROUNDS = 64
_MISMATCH_ITERATIONS = 30
_NOTHING = 1e-12


def _aligned(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The values at the common phase that brings them closest to the reference."""
    return values * np.exp(1j * np.angle(np.vdot(values, reference)))


def _common_part(rounds: np.ndarray) -> np.ndarray:
    """The mean of rows that each have their own unknown phase."""
    turns = np.linalg.svd(rounds, full_matrices=False)[0][:, 0]
    return np.exp(-1j * np.angle(turns)) @ rounds / len(rounds)


class _Link:
    """The soundings of one direction of one pair."""

    def __init__(self, kept_rounds: int) -> None:
        self._rounds: dict[tuple[int, ...], deque[np.ndarray]] = defaultdict(
            lambda: deque(maxlen=kept_rounds)
        )
        self._lag_sums = np.zeros(2, complex)
        self.noise = 1.0  # from the latest round, if its tones are long enough to tell

    def _frequency(self, tones: np.ndarray) -> float:
        frequency = 0.0
        for stage, lag in enumerate((1, max(2 * tones.shape[1] // 3, 1))):
            self._lag_sums[stage] = 0.98 * self._lag_sums[stage] + np.vdot(
                tones[:, :-lag], tones[:, lag:]
            )
            frequency += (
                float(np.angle(self._lag_sums[stage] * np.exp(-1j * frequency * lag))) / lag
            )
        return frequency

    def add(
        self, antennas: tuple[int, ...], times: np.ndarray, tones: np.ndarray, drifting: bool
    ) -> None:
        """`tones` is (sending antennas, samples, receiving antennas), at `times`."""
        if drifting:
            tones = tones * np.exp(-1j * self._frequency(tones) * times)[..., None]
        if tones.shape[1] >= min_fitted_samples:
            self.noise = float(np.mean(np.var(tones, axis=1, ddof=1)))
        self._rounds[antennas].append(tones.mean(axis=1).ravel())

    def matrix(self, size: int) -> np.ndarray:
        """(sending, receiving antennas), up to a common phase."""
        matrix = np.zeros((size, size), complex)
        for antennas, rounds in self._rounds.items():
            part = _common_part(np.array(rounds)).reshape(len(antennas), size)
            matrix[list(antennas)] = part * np.exp(1j * np.angle(np.vdot(part[0], matrix[0])))
        return matrix


class SoundedChannels:
    """Each estimate keeps the common phases of the one before, so that beams change smoothly."""

    def __init__(self, scenario: Design, carriers_differ: bool) -> None:
        self._scenario = scenario
        self._carriers_differ = carriers_differ
        kept = MOVING_ROUNDS if scenario.link_doppler_hz else _KEPT_ROUNDS
        self._links: dict[tuple[int, int], _Link] = defaultdict(lambda: _Link(kept))
        self._compensation = np.ones((scenario.aps, scenario.antennas), complex)
        pairs = scenario.aps * (scenario.aps - 1) // 2
        self._packed = np.zeros((pairs, scenario.antennas, scenario.antennas), np.complex64)

    def add(self, slot: Slot, window_start: int, rx: int, samples: np.ndarray) -> bool:
        """Take what an AP heard of a sounding slot, (samples, antennas). False if unusable."""
        times = np.array(
            [pilot.start - window_start + np.arange(len(pilot.sequence)) for pilot in slot.pilots]
        )
        tones = samples[times] * np.conj([pilot.sequence for pilot in slot.pilots])[..., None]
        if self._scenario.pilot_period:  # echoes spoil a tone's ends
            inner = slice(self._scenario.delay_margin, -self._scenario.delay_margin)
            times, tones = times[:, inner], tones[:, inner]
        if not (np.all(np.isfinite(tones)) and np.all(np.any(tones, axis=2))):
            return False
        antennas = tuple(int(np.argmax(np.abs(pilot.beam))) for pilot in slot.pilots)
        self._links[slot.shifted_aps[0], rx].add(antennas, times, tones, self._carriers_differ)
        return True

    def _solve_mismatch(self, heard: dict[tuple[int, int], np.ndarray]) -> np.ndarray:
        """The transmit weights k with which every channel is the transpose of its reverse.

        For each pair, k_a[m] heard_ab[m, n] = c k_b[n] heard_ba[n, m], for some number c.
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
                        reverse = _aligned(
                            (weights[rx, :, None] * heard[rx, tx]).T, weights[ap, :, None] * forward
                        )
                        matched += np.sum(forward.conj() * reverse, axis=1)
                        power += np.sum(np.abs(forward) ** 2, axis=1)
                if (size := np.sqrt(np.mean(np.abs(matched / power) ** 2))) > 0:
                    weights[ap] = _aligned(matched / power / size, self._compensation[ap])
        return weights

    def estimate(self) -> tuple[ApChannels, np.ndarray]:
        """The channels as they are once the compensation is applied, and that compensation."""
        size = self._scenario.antennas
        heard = {
            key: link.matrix(size) for key, link in self._links.items() if key[::-1] in self._links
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
                down = _aligned((self._compensation[b, :, None] * heard[b, a]).T, up)
                pair = channels.pair(a, b)
                channels.packed[pair] = _aligned((up + down) / 2, self._packed[pair])
        self._packed = channels.packed
        return channels, self._compensation
