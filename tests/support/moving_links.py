# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscillator tracker on a line of APs whose links move, measured by plain NumPy."""

import numpy as np
from helpers import wrap

from gnuradio import tddcal
from gnuradio.tddcal import _native

WIDEBAND = {"sample_rate": 15.36e6, "slot_samples": 38400, "latency_slots": 2}


def plan_for(aps, doppler_hz, **fields):
    class Plan(tddcal.Plan):
        def _for_blocks(self):
            values = super()._for_blocks()
            values.network = values.network._replace(
                edges=tuple((ap, ap + 1) for ap in range(aps - 1)),
                frame_slots=1,
                interval=self.slot_samples,
                link_doppler=2 * np.pi * doppler_hz / self.sample_rate,
            )
            return values

    return Plan(tddcal.load_scenario("radio", aps=aps, **fields))


def turning(hertz):
    return lambda seconds, random: np.exp(2j * np.pi * (hertz * seconds + random.random()))


def rayleigh(hertz):
    def gain(seconds, random):
        shifts, starts = hertz * np.cos(random.uniform(0, np.pi, 24)), random.random(24)
        return np.exp(2j * np.pi * (seconds[..., None] * shifts + starts)).sum(-1) / np.sqrt(24)

    return gain


class Line:
    """Even APs send in the first half of each slot, and odd ones in the second.

    `tx` and `rx` are the true phases, (slots, instants, APs), at the uplink pilot, the first
    pilots, the demodulation pilot and the second pilots. After measure(), `phase`, `slope` and
    `heard` are (slots, edges, direction); direction 0 is towards the higher AP.
    """

    def __init__(self, aps=2, slots=1500, seed=0, doppler_hz=20, s100=-120, **fields):
        self.plan = plan = plan_for(aps, doppler_hz, **fields)
        self.random, self.slots, self.aps = np.random.default_rng(seed), slots, aps
        demod = next(each for each in plan.periods(None, 0) if each.kind.name == "DEMOD_PILOT")
        self.instants = np.array(
            [plan._uplink_pilot_centre, demod.start - 60, demod.start, 0.95 * plan.slot_samples]
        )
        assert np.all(np.diff(self.instants) > 0)
        starts = np.arange(slots) * plan.slot_samples
        self.seconds = np.add.outer(starts, self.instants)[..., None] / plan.sample_rate
        steps = np.diff(self.seconds.ravel(), prepend=0)[:, None]

        def walk(rate):
            return np.cumsum(np.sqrt(rate * steps) * self.random.normal(size=(len(steps), aps)), 0)

        hertz = self.random.uniform(-4800, 4800, aps) + walk(1)
        carrier = 2 * np.pi * np.cumsum(hertz * steps, axis=0)
        rate = (2 * np.pi * 1e5) ** 2 * 10 ** (s100 / 10)
        self.hertz = hertz.reshape(slots, 4, aps)
        self.tx, self.rx = (
            (carrier + walk(rate) + self.random.uniform(0, 7, aps)).reshape(slots, 4, aps)
            for _ in range(2)
        )

    def step_frequency(self, ap, slot, hertz):
        since = self.seconds[..., 0] - slot * self.plan.slot_samples / self.plan.sample_rate
        self.hertz[..., ap] += hertz * (since > 0)
        for phases in (self.tx, self.rx):
            phases[..., ap] += 2 * np.pi * hertz * np.maximum(since, 0)
        return self

    def measure(self, link=None, snr_db=20, samples=64, slope_rad=None, bias_hz=30):
        """`slope_rad` is the error of a pilot's slope over a slot, if not that of `samples`."""
        random, plan, link = self.random, self.plan, link or turning(0)
        low = np.arange(self.aps - 1)[:, None]
        self.senders, self.receivers = low + np.array([0, 1]), low + np.array([1, 0])
        self._at = at = 1 + 2 * (self.senders % 2)
        times = self.seconds[:, at, 0]
        gain, soon = np.stack(
            [link(times[:, edge] + [[[0]], [[1e-6]]], random) for edge in low[:, 0]], axis=2
        )
        energy = np.abs(gain) ** 2 * samples * 10 ** (snr_db / 10)
        noise = random.normal(size=(3, *gain.shape))
        seen = 1 + (noise[0] + 1j * noise[1]) / np.sqrt(2 * energy)
        self.heard = energy * np.abs(seen) ** 2 > 8
        self.variance = random.gamma(samples, 1 / samples, gain.shape) / (
            2 * energy * abs(seen) ** 2
        )
        self.phase = (
            self.rx[:, at, self.receivers] - self.tx[:, at, self.senders] + np.angle(gain * seen)
        )
        ratio = 12 / samples**2
        if slope_rad:
            ratio = (slope_rad / plan.slot_samples) ** 2 * 2 * samples * 10 ** (snr_db / 10)
        hertz = self.hertz[:, at, self.receivers] - self.hertz[:, at, self.senders]
        hertz += np.angle(soon / gain) / (2e-6 * np.pi) + random.uniform(-1, 1, at.shape) * bias_hz
        self.slope = 2 * np.pi * hertz / plan.sample_rate + noise[2] * np.sqrt(ratio / (2 * energy))
        self.slope_variance = ratio * self.variance
        return self

    def track(self):
        """Sets `errors` against AP 0, `variances` and `locked`, by the slot that they correct."""
        rows = _native.blank_measurements(self.phase.shape)
        rows["tx"], rows["rx"], rows["time"] = self.senders, self.receivers, self.instants[self._at]
        rows["phase"], rows["variance"] = wrap(self.phase), self.variance
        rows["frequency"], rows["frequency_variance"] = self.slope, self.slope_variance
        bounds = np.append(0, np.cumsum(self.heard.sum(axis=(1, 2))))
        self.tracker, latency = _native.slot_tracker(self.plan), self.plan.scenario.latency_slots
        estimates = self.tracker.run(0, rows[self.heard], bounds)
        applied = np.concatenate([np.zeros_like(estimates[:latency]), estimates[:-latency]])
        errors = applied["phase"] - self.tx[:, 2] - np.roll(self.rx[:, 0], latency - 1, axis=0)
        self.errors = wrap(errors - errors[:, :1])
        self.variances, self.locked = applied["variance"], applied["locked"]
        return self

    def locked_squares(self, first=0):
        """Each locked AP's mean squared error against the other locked ones, and what it states."""
        errors, locked = self.errors[first:], self.locked[first:]
        squares = wrap(errors[:, :, None] - errors[:, None]) ** 2 * locked[:, None]
        others = np.maximum(locked.sum(axis=1, keepdims=True) - 1, 1)
        return (squares.sum(axis=2) / others)[locked], self.variances[first:][locked]

    def error_deg(self, first=200):
        return np.degrees(np.sqrt(np.mean(self.locked_squares(first)[0])))

    def stated_deg(self, first=200):
        return np.degrees(np.sqrt(np.mean(self.locked_squares(first)[1])))

    def wrong_slots(self):
        """For how many slots an AP is locked and over three times its stated error off."""
        real, stated = self.locked_squares()
        return np.sum(real > 9 * stated) / self.aps
