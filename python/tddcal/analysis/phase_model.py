# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration loop on phases alone, sampled only at the moments that matter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import _native
from ..design.layout import Kind, first_of
from ..design.schedule import Slot
from ..plan import Plan
from ..world import Air
from ..world.randomness import Draw, complex_normal

_CHUNK_VALUES = 2**19


def phasor(angles: np.ndarray) -> np.ndarray:
    """exp(j angles) in single precision, where NumPy's sine and cosine are vectorised."""
    angles = angles.astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


class Residuals(NamedTuple):
    """Many slots that have the same place in the frame."""

    frame_index: int
    error: np.ndarray  # (slots, APs): correction less true phase, at the demodulation pilot
    predicted: np.ndarray  # (slots, APs): the tracker's variance of it
    downlink: np.ndarray  # (slots, instants, APs): correction less transmit phase
    uplink: np.ndarray  # (slots, UEs, APs): the receive phase in each UE's channel estimate
    frequency: np.ndarray  # (slots, APs): the slope of `downlink`


class _Indices(NamedTuple):
    """Where one slot's moments are among the sampled times."""

    uplink: np.ndarray
    pilots: np.ndarray
    downlink: np.ndarray


class _Measurements:
    """What the extractors would report in one slot of the frame."""

    def __init__(self, plan: Plan, slot: Slot) -> None:
        pilots, heard = slot.pilots, slot.receptions
        self.count = len(heard)
        self.pilot_times = np.array(
            [pilot.start + (len(pilot.sequence) - 1) / 2 for pilot in pilots]
        )
        self._senders = np.array([pilot.tx for pilot in pilots], int)
        self._pilot = np.array([each.pilot for each in heard], int)
        self._rx = np.array([each.rx for each in heard], int)
        self._variance = np.array([each.variance for each in heard])
        if not heard:
            return

        # Each pilot of the same time leaks through the combiner and the matched filter.
        combiners = np.array([each.combiner for each in heard])
        sequences = np.array([pilot.sequence for pilot in pilots])
        self._length = sequences.shape[1]
        overlap = (
            sequences.conj()
            @ sequences.T
            / self._length
            * (self.pilot_times[:, None] == self.pilot_times)
        )
        gains = [
            np.sum(plan.drop.channels.arrivals(pilot.tx, pilot.beam)[self._rx] * combiners, axis=1)
            for pilot in pilots
        ]
        self._coupling = (np.array(gains) * overlap[self._pilot].T).astype(np.complex64)
        self._noise = (np.linalg.norm(combiners, axis=1) / np.sqrt(self._length)).astype(np.float32)

    def rows(
        self, truth: np.ndarray, instants: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """(slots, receptions), from the oscillators at the instant of each pilot."""
        rows: np.ndarray = _native.blank_measurements([len(truth), self.count])
        if not self.count:
            return rows
        tx, rx, at = self._senders[self._pilot], self._rx, instants[self._pilot]
        received = phasor(-truth["tx_phase"][:, instants, self._senders]) @ self._coupling
        received += self._noise * complex_normal(random, received.shape)
        rows["tx"], rows["rx"], rows["time"] = tx, rx, self.pilot_times[self._pilot]
        rows["phase"] = np.angle(received) + truth["rx_phase"][:, at, rx]
        rows["variance"] = self._variance
        if self._length >= _native.min_fitted_samples:
            rows["frequency_variance"] = spread = 12 * self._variance / (self._length**2 - 1)
            error = np.sqrt(spread) * random.standard_normal(received.shape)
            rows["frequency"] = (
                truth["frequency"][:, at, rx] - truth["frequency"][:, at, tx] + error
            )
        return rows


class PhaseModel:
    """Runs the plan's tracker on simulated measurements.

    `instants` are, for each slot of the frame, the samples at which the downlink is wanted. The
    demodulation pilot is put before them.
    """

    def __init__(self, plan: Plan, instants: Sequence[np.ndarray], clusters: bool = True) -> None:
        s = self._scenario = plan.scenario
        self._plan = plan
        self._bank = _native.oscillator_bank(plan, air := Air(s, plan.drop))
        air.check_covers(self.warmup_frames * plan.frame_slots + s.frames * plan.frame_slots)
        self._tracker = _native.slot_tracker(plan, clusters)
        self._random = plan.drop.random(Draw.ANALYSIS)
        self._measurements = [_Measurements(plan, slot) for slot in plan.schedule.frame]

        ue_pilots = (np.arange(s.ues) + 0.5) * s.uplink_pilot_repeats - 0.5
        self._middle_ue = int(np.searchsorted(ue_pilots, plan._uplink_pilot_centre))
        self._after_demod = []
        wanted = []
        for frame_index, measurements in enumerate(self._measurements):
            demod = first_of(plan.periods(None, frame_index), Kind.DEMOD_PILOT).start
            downlink = np.append(demod, instants[frame_index])
            self._after_demod.append(downlink - demod)
            wanted.append(
                [
                    times + frame_index * s.slot_samples
                    for times in (ue_pilots, measurements.pilot_times, downlink)
                ]
            )
        self._times = np.unique(np.concatenate([times for slot in wanted for times in slot]))
        self._indices = [
            _Indices(*(np.searchsorted(self._times, times) for times in slot)) for slot in wanted
        ]

        self._frame = 0
        self._past_estimates = np.zeros((s.latency_slots, s.aps), _native.ap_estimate)
        self._past_uplink: np.ndarray = np.zeros((s.latency_slots - 1, s.ues, s.aps), np.float32)

    @property
    def warmup_frames(self) -> int:
        slots = self._scenario.warmup_slots
        return -(-(self._plan.settling_slots if slots is None else slots) // self._plan.frame_slots)

    def residuals(self) -> Iterator[Residuals]:
        """The scenario's frames after the warm-up, some at a time."""
        chunk = max(1, _CHUNK_VALUES // (len(self._times) * self._scenario.aps))
        for total, counted in ((self.warmup_frames, False), (self._scenario.frames, True)):
            for done in range(0, total, chunk):
                results = self._run(min(chunk, total - done))
                if counted:
                    yield from results

    def _track(self, truth: np.ndarray) -> np.ndarray:
        rows = [
            each.rows(truth, indices.pilots, self._random)
            for each, indices in zip(self._measurements, self._indices, strict=True)
        ]
        counts = np.tile([each.count for each in self._measurements], len(truth))
        first_slot = self._frame * self._plan.frame_slots
        return self._tracker.run(
            first_slot, np.concatenate(rows, axis=1).ravel(), np.append(0, np.cumsum(counts))
        )

    def _run(self, frames: int) -> list[Residuals]:
        s, frame_slots = self._scenario, self._plan.frame_slots
        starts = (self._frame + np.arange(frames)) * frame_slots * s.slot_samples
        truth = self._bank.sample(np.add.outer(starts, self._times)).reshape(frames, -1, s.aps)
        estimates = np.concatenate([self._past_estimates, self._track(truth)])
        pilots = truth["rx_phase"][:, np.concatenate([each.uplink for each in self._indices])]
        uplink = np.concatenate(
            [self._past_uplink, pilots.reshape(-1, s.ues, s.aps)], dtype=np.float32
        )
        slots = frames * frame_slots
        self._past_estimates, self._past_uplink = estimates[slots:], uplink[slots:]
        self._frame += frames

        results = []
        for frame_index, indices in enumerate(self._indices):
            applied = estimates[frame_index:slots:frame_slots]
            phase, frequency = applied["phase"], applied["frequency"]
            correction = (
                phase[:, None] + frequency[:, None] * self._after_demod[frame_index][:, None]
            )
            downlink = correction - truth["tx_phase"][:, indices.downlink]
            received = uplink[frame_index:slots:frame_slots]
            error = downlink[:, 0] - received[:, self._middle_ue]
            results.append(
                Residuals(
                    frame_index,
                    error,
                    applied["variance"],
                    downlink,
                    received,
                    frequency - truth["frequency"][:, indices.downlink[0]],
                )
            )
        return results
