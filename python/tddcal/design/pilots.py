# SPDX-License-Identifier: GPL-3.0-or-later
"""Sequences, beams and combiners for the calibration pilots."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..scenario.design import Design
from . import layout, sample_layout
from .layout import Kind, Period
from .prior import Prior
from .schedule import Exchange, Pilot, PilotWindow, Reception, Slot
from .sequences import bpsk
from .sharing import fixed_windows, senders_at_once, sends_at_once

_TRIED_SEQUENCES = 64


@lru_cache(maxsize=4)
def periodic_sequence(s: Design) -> np.ndarray:
    """Equal tones either side of 0 Hz, with the lowest peak of some hashed sets of phases.

    Each pair of opposite tones is tied, so that an IQ image is an echo half a period away.
    """
    assert s.pilot_period
    tones = np.arange(1, s.pilot_tones + 1)
    bits = (
        bpsk("periodic", 3 * len(tones) * _TRIED_SEQUENCES, s.cell_id).real.reshape(
            _TRIED_SEQUENCES, -1, 3
        )
        < 0
    )
    spectra = np.zeros((_TRIED_SEQUENCES, s.pilot_period), complex)
    spectra[:, tones] = np.exp(0.25j * np.pi * (bits @ [1, 2, 4]))
    spectra[:, -tones] = spectra[:, tones].conj() * (-1) ** tones
    periods = np.fft.ifft(spectra) * s.pilot_period / np.sqrt(2 * len(tones))
    return np.resize(periods[np.argmin(np.abs(periods).max(axis=1).round(6))], s.pilot_samples)


def pilot_sequence(s: Design, tx: int) -> np.ndarray:
    return periodic_sequence(s) if s.pilot_period else bpsk(f"AP {tx}", s.pilot_samples, s.cell_id)


def zero_mean_sequence(length: int) -> np.ndarray:
    """As near to a constant as can be, without taking in a receiver's own."""
    return np.where(np.arange(length) < length / 2, 1, -1).astype(complex)


def calibration_amplitude(scenario: Design) -> float:
    return float(
        np.sqrt((scenario.calibration_power_mw or scenario.ap_power_mw) / scenario.ap_power_mw)
    )


class PilotDesigner:
    """Designs pilots for the channels as the APs know them. APs that are `in_step` know their
    places well enough to send at once."""

    def __init__(
        self, scenario: Design, prior: Prior, starting: bool = False, in_step: bool = False
    ) -> None:
        self.scenario = scenario
        self._in_step = in_step
        self._prior = prior
        self._channels = prior.channels
        self._arrivals: dict[tuple[int, ...], np.ndarray] = {}
        self._margin = scenario.delay_margin
        # One antenna's link stays reciprocal as the room moves, whatever the other chains do. But
        # once those are matched, a wideband AP uses all, so that each one's ripple can be learnt.
        used = scenario.antennas if scenario.waveform.has_grids and not starting else 1
        self._steady_beam = (np.arange(scenario.antennas) < used) / np.sqrt(used + 0j)
        self.stride = scenario.pilot_stride

    @property
    def room(self) -> tuple[int, int]:
        """For how many orthogonal pilots, in each of a slot's two windows."""
        s = self.scenario
        if not s.waveform.has_grids:
            return (max(1, layout.roomy_window(s) // self.stride),) * 2
        at_once = self._in_step and sends_at_once(s)
        first, second = (
            senders_at_once(s, self._prior, window) if at_once else window // self.stride
            for window in fixed_windows(s)
        )
        return first, second

    def beam(self, tx: int, receivers: list[int]) -> np.ndarray:
        """The sum of the leading singular vectors, with more power to the weaker links."""
        if self.scenario.pilot_period:
            return self._steady_beam * calibration_amplitude(self.scenario)
        total = np.zeros(self.scenario.antennas, complex)
        for rx in receivers:
            direction = self._channels.direction(tx, rx)
            # A singular vector's phase is free; this one never cancels what is there.
            aligned = direction * np.exp(1j * np.angle(np.vdot(direction, total)))
            total += aligned / np.sqrt(self._channels.strengths[tx, rx])
        return total * calibration_amplitude(self.scenario) / np.linalg.norm(total)

    def arrivals(self, tx: int, receivers: list[int]) -> np.ndarray:
        """That beam at every AP, (APs, antennas)."""
        key = (tx, *receivers)
        if key not in self._arrivals:
            self._arrivals[key] = self._channels.arrivals(tx, self.beam(tx, receivers))
        return self._arrivals[key]

    def _noise(self, others: list[int], rx: int) -> float:
        """Receiver noise, and what of the other senders the known channels cannot explain."""
        if not (error := self._prior.channel_error):
            return 1.0
        power = np.sum(self._channels.strengths[others, rx] ** 2) / self.scenario.antennas**2
        return float(1 + error / (1 + error) * power * calibration_amplitude(self.scenario) ** 2)

    def _combiners(
        self, senders: PilotWindow
    ) -> Iterator[tuple[int, int, np.ndarray, list[int], np.ndarray, float]]:
        """For each link: sender, receiver and combiner; then the senders of its code, their gains
        through the combiner, and the noise through it."""
        groups = defaultdict(list)
        for tx in senders.receivers:
            groups[senders.codes.get(tx, 0)].append(tx)
        for group in groups.values():
            arrivals = np.array([self.arrivals(tx, senders.receivers[tx]) for tx in group])
            for index, tx in enumerate(group):
                for rx in senders.receivers[tx]:
                    signatures = arrivals[:, rx]
                    noise = self._noise(group[:index] + group[index + 1 :], rx)
                    weights = signatures[index].conj()
                    if self.scenario.pilot_period:
                        weights = self._steady_beam
                    elif senders.separate and len(group) > 1:
                        weights = _mmse(signatures, index, noise)
                    combiner = weights / (weights @ signatures[index])
                    yield (
                        tx,
                        rx,
                        combiner,
                        group,
                        signatures @ combiner,
                        noise * np.vdot(combiner, combiner).real,
                    )

    def link_sinrs(self, senders: PilotWindow) -> dict[tuple[int, int], float]:
        """For each link, in one sample."""
        return {
            (tx, rx): 1 / (noise + max(np.vdot(gains, gains).real - 1, 0))
            for tx, rx, _, _, gains, noise in self._combiners(senders)
        }

    def _pilot(self, tx: int, senders: PilotWindow, window: Period, code_count: int) -> Pilot:
        s, start = self.scenario, window.start
        # Senders that have no room for a pilot each send at once.
        code = senders.codes.get(tx, 0) if senders.code_count * self.stride <= window.length else 0
        beam = self.beam(tx, senders.receivers[tx]) * self._prior.tx_compensation[tx]
        symbols = pilot_sequence(s, tx)
        # Only codes that do not overlap stay orthogonal under any CFO or delay.
        if code_count == 1 or self._prior.carriers_differ or self._margin:
            return Pilot(tx, start + code * self.stride + self._margin, symbols, beam)
        tone = np.exp(2j * np.pi * code * np.arange(code_count) / code_count)
        return Pilot(tx, start, np.kron(symbols, tone), beam)

    def slot(self, exchange: Exchange, dedicated: bool = False) -> Slot:
        s, code_count = self.scenario, max(exchange.first.code_count, exchange.second.code_count)
        first, second = (
            fixed_windows(s) if s.waveform.has_grids else (code_count * self.stride,) * 2
        )
        layouts = (
            sample_layout.dedicated(s, first) if dedicated else layout.shifted(s, first, second)
        )
        pilots: list[Pilot] = []
        receptions = []
        for senders, periods in (
            (exchange.first, layouts.shifted),
            (exchange.second, layouts.normal),
        ):
            window = layout.first_of(periods, Kind.CALIBRATION_SEND)
            index = {tx: len(pilots) + offset for offset, tx in enumerate(senders.receivers)}
            pilots += [self._pilot(tx, senders, window, code_count) for tx in index]
            for tx, rx, combiner, group, gains, noise in self._combiners(senders):
                own = pilots[index[tx]].sequence
                leaks = (
                    gains
                    * (np.array([pilots[index[other]].sequence for other in group]) @ own.conj())
                    / len(own)
                )
                variance = (noise / len(own) + max(np.vdot(leaks, leaks).real - 1, 0)) / 2
                receptions.append(
                    Reception(index[tx], rx, combiner, min(variance, _WORST_VARIANCE))
                )
        return Slot(
            first,
            tuple(exchange.shifted_aps),
            tuple(pilots),
            tuple(receptions),
            dedicated,
            second if second != first else 0,
        )


_WORST_VARIANCE = np.pi**2 / 3  # of a phase that is pure noise


def _mmse(signatures: np.ndarray, wanted: int, noise: float) -> np.ndarray:
    """Weights for one of several senders (rows), solved in the smaller of the two dimensions."""
    senders, antennas = signatures.shape
    if senders < antennas:
        gram = signatures @ signatures.conj().T + noise * np.eye(senders)
        return signatures.conj().T @ np.linalg.solve(gram, np.eye(senders)[wanted])
    covariance = signatures.conj().T @ signatures + noise * np.eye(antennas)
    return np.linalg.solve(covariance, signatures[wanted].conj())
