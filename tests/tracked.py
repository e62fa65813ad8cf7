# SPDX-License-Identifier: GPL-3.0-or-later
"""A plan's tracker on oscillators that NumPy simulates sample by sample."""

import numpy as np
from helpers import wrap

from gnuradio.tddcal import _native
from gnuradio.tddcal.oscillators import oscillators_of


class Oscillators:
    """`truth` is the scenario of the real oscillators, if the plan's is not."""

    def __init__(self, plan, slots, truth=None, seed=0):
        self.plan, self.slots, s = plan, slots, truth or plan.scenario
        self.random = np.random.default_rng(seed)
        shape = (slots * s.slot_samples, s.aps)
        noise, wander = (
            np.sqrt([getattr(each, name) for each in oscillators_of(s)])
            for name in ("phase_noise", "wander")
        )
        self.frequency = -2 * np.pi * plan.drop.offsets_hz / s.sample_rate + np.cumsum(
            wander * self.random.standard_normal(shape), axis=0
        )
        self.tx, self.rx = (
            np.cumsum(self.frequency + noise * self.random.standard_normal(shape), axis=0)
            + self.random.uniform(0, 7, s.aps)
            for _ in range(2)
        )
        link_phases = self.random.uniform(0, 7, (s.aps, s.aps)) * s.unknown_link_phases
        self._link_phases = link_phases + link_phases.T

    def measure(self):
        """Rows of slot, and then the tracker's columns."""
        rows = []
        for slot in range(self.slots):
            design = self.plan.schedule.frame[slot % self.plan.frame_slots]
            for heard in design.receptions:
                pilot = design.pilots[heard.pilot]
                length = len(pilot.sequence)
                spread = 12 * heard.variance / (length**2 - 1) if length >= 8 else np.inf
                rows.append(
                    [
                        slot,
                        pilot.tx,
                        heard.rx,
                        pilot.start + length // 2,
                        0,
                        heard.variance,
                        0,
                        spread,
                        0,
                    ]
                )
        rows = np.array(rows)
        tx, rx = rows[:, 1:3].T.astype(int)
        time = (rows[:, 0] * self.plan.slot_samples + rows[:, 3]).astype(int)
        errors = np.sqrt(np.nan_to_num(rows[:, [5, 7]], posinf=0)) * self.random.standard_normal(
            (len(rows), 2)
        )
        rows[:, 4] = wrap(
            self.rx[time, rx] - self.tx[time, tx] + self._link_phases[tx, rx] + errors[:, 0]
        )
        rows[:, 6] = self.frequency[time, rx] - self.frequency[time, tx] + errors[:, 1]
        return rows

    def between(self, rows, first, end):
        """The measurements of some slots."""
        return rows[(rows[:, 0] >= first) & (rows[:, 0] < end)]

    def track(self, rows):
        """Sets `errors` against AP 0, `variances` and `locked`, by the slot that they correct."""
        s = self.plan.scenario
        self.tracker = _native.slot_tracker(self.plan)
        self.estimates = self.tracker.run(
            0, rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(self.slots + 1))
        )
        applied = np.concatenate([np.zeros((s.latency_slots, s.aps, 4)), self.estimates])[
            : self.slots
        ]
        self.phases, self.frequencies = self.estimates[..., 0], self.estimates[..., 1]
        starts = np.arange(self.slots) * s.slot_samples
        centre = self.plan._uplink_pilot_centre
        pilots = np.maximum(starts - (s.latency_slots - 1) * s.slot_samples, 0) + int(centre)
        received = self.rx[pilots] + centre % 1 * self.frequency[pilots]
        errors = applied[..., 0] - self.tx[starts + s.uplink_end + s.guard_samples] - received
        self.errors, self.variances, self.locked = (
            wrap(errors - errors[:, :1]),
            applied[..., 2],
            applied[..., 3] > 0,
        )
        return self

    def pair_square(self, first=200):
        a, b = np.triu_indices(self.plan.aps, 1)
        return np.mean(wrap(self.errors[first:, a] - self.errors[first:, b]) ** 2)
