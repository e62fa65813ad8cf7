# SPDX-License-Identifier: GPL-3.0-or-later
"""A plan's tracker on oscillators that NumPy simulates sample by sample."""

import numpy as np
from helpers import wrap

from gnuradio.tddcal import _native
from gnuradio.tddcal.oscillators import oscillators_of

_MEASUREMENT = _native.blank_measurements([0]).dtype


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
        """Measurements with the tracker's fields, and with `slot`."""
        found, s = [], self.plan.scenario
        labelled = s.measured_samples if s.pilot_period else 0  # its label is measured too
        for slot in range(self.slots):
            design = self.plan.schedule.frame[slot % self.plan.frame_slots]
            for heard in design.receptions:
                pilot = design.pilots[heard.pilot]
                length = len(pilot.sequence)
                span = max(length, labelled)
                spread = 12 * heard.variance / (span**2 - 1) if span >= 8 else np.inf
                centre = pilot.start + length // 2
                found.append((slot, pilot.tx, heard.rx, centre, heard.variance, spread))
        rows = np.zeros(len(found), [("slot", int), *_MEASUREMENT.descr])
        given = ("slot", "tx", "rx", "time", "variance", "frequency_variance")
        for name, values in zip(given, zip(*found, strict=True), strict=True):
            rows[name] = values

        tx, rx = rows["tx"], rows["rx"]
        time = (rows["slot"] * self.plan.slot_samples + rows["time"]).astype(int)
        phase_error, slope_error = self.random.standard_normal((len(rows), 2)).T
        phase = self.rx[time, rx] - self.tx[time, tx] + self._link_phases[tx, rx]
        rows["phase"] = wrap(phase + np.sqrt(rows["variance"]) * phase_error)
        slope_error = slope_error * np.sqrt(np.nan_to_num(rows["frequency_variance"], posinf=0))
        rows["frequency"] = self.frequency[time, rx] - self.frequency[time, tx] + slope_error
        return rows

    def between(self, rows, first, end):
        """The measurements of some slots."""
        return rows[(rows["slot"] >= first) & (rows["slot"] < end)]

    def track(self, rows):
        """Sets `errors` against AP 0, `variances` and `locked`, by the slot that they correct."""
        s = self.plan.scenario
        self.tracker = _native.slot_tracker(self.plan)
        self.estimates = self.tracker.run(
            0,
            rows[list(_MEASUREMENT.names)].astype(_MEASUREMENT),
            np.searchsorted(rows["slot"], np.arange(self.slots + 1)),
        )
        waiting = np.zeros((s.latency_slots, s.aps), _native.ap_estimate)
        applied = np.concatenate([waiting, self.estimates])[: self.slots]
        self.phases, self.frequencies = self.estimates["phase"], self.estimates["frequency"]
        starts = np.arange(self.slots) * s.slot_samples
        centre = self.plan._uplink_pilot_centre
        pilots = np.maximum(starts - (s.latency_slots - 1) * s.slot_samples, 0) + int(centre)
        received = self.rx[pilots] + centre % 1 * self.frequency[pilots]
        errors = applied["phase"] - self.tx[starts + s.uplink_end + s.guard_samples] - received
        self.errors, self.variances, self.locked = (
            wrap(errors - errors[:, :1]),
            applied["variance"],
            applied["locked"],
        )
        return self

    def pair_square(self, first=200):
        a, b = np.triu_indices(self.plan.aps, 1)
        return np.mean(wrap(self.errors[first:, a] - self.errors[first:, b]) ** 2)
