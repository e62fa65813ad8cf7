# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's analysis and its closed loop, as plain NumPy scripts.

Both are for zero-forcing, one-sample pilots and a latency of one slot. Each returns the mean SE
and the RMS phase error in degrees.
"""

import numpy as np

from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.schedule import Slot
from gnuradio.tddcal.oscillators import oscillators_of
from gnuradio.tddcal.plan import Plan

from .reference_filter import EdgeFilter, wrap


def _noise(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


class _Setting:
    def __init__(self, plan: Plan) -> None:
        s = plan.scenario
        self.random = np.random.default_rng(s.seed)
        self.step = np.sqrt(oscillators_of(s)[0].phase_noise)
        self.uplink = plan.drop.uplink_gain  # rho_UE beta, (APs, UEs)
        self.gamma = (
            self.uplink**2 * s.uplink_pilot_samples / (self.uplink * s.uplink_pilot_samples + 1)
        )
        self.eta = np.sqrt(self.uplink) / np.sqrt(self.uplink).sum(axis=1, keepdims=True)
        self.power_ratio = s.ap_power_mw / s.ue_power_mw
        self.demod, self.middle_ue = s.uplink_end + s.guard_samples, max(s.ues // 2, 1) - 1
        self.kinds = np.array(  # (frame_slots, samples, APs)
            [
                [
                    [
                        period.kind
                        for period in plan.periods(ap, frame_index)
                        for _ in range(period.length)
                    ]
                    for ap in range(s.aps)
                ]
                for frame_index in range(plan.frame_slots)
            ]
        ).swapaxes(1, 2)


def _links(slot: Slot) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sender, receiver and sample of each reception."""
    rows = [
        (slot.pilots[each.pilot].tx, each.rx, slot.pilots[each.pilot].start)
        for each in slot.receptions
    ]
    tx, rx, sample = np.array(rows, int).reshape(-1, 3).T
    return tx, rx, sample


def _pair_rms_deg(errors: np.ndarray) -> float:
    a, b = np.triu_indices(errors.shape[1], 1)
    return float(np.degrees(np.sqrt(np.mean(wrap(errors[:, a] - errors[:, b]) ** 2))))


def evaluate_reference(plan: Plan) -> tuple[float, float]:
    """The rate theorem, with Delta averaged over every sample of every frame."""
    s, at = plan.scenario, _Setting(plan)
    warmup = -(-plan.settling_slots // plan.frame_slots)
    frames, frame_slots = warmup + s.frames, plan.frame_slots
    walks = np.cumsum(
        at.step * at.random.standard_normal((2, frames * frame_slots * s.slot_samples, s.aps)),
        axis=1,
    )
    walks += at.random.uniform(-np.pi, np.pi, (2, 1, s.aps))
    tx_phase, rx_phase = walks.reshape(2, frames, frame_slots, s.slot_samples, s.aps)

    measured = []
    for frame_index, slot in enumerate(plan.schedule.frame):
        received = np.zeros((frames, len(slot.receptions)), complex)
        for index, heard in enumerate(slot.receptions):
            sample = slot.pilots[heard.pilot].start
            together = [pilot for pilot in slot.pilots if pilot.start == sample]
            leaks = [
                heard.combiner @ plan.drop.channels.matrix(pilot.tx, heard.rx) @ pilot.beam
                for pilot in together
            ]
            signal = (
                np.exp(-1j * tx_phase[:, frame_index, sample, [pilot.tx for pilot in together]])
                @ leaks
            )
            signal += np.linalg.norm(heard.combiner) * _noise(at.random, frames)
            received[:, index] = signal * np.exp(1j * rx_phase[:, frame_index, sample, heard.rx])
        measured.append((*_links(slot)[:2], np.angle(received)))

    tracker, theta = EdgeFilter(plan), np.zeros((frames * frame_slots + 1, s.aps))
    for slot_index in range(frames * frame_slots):
        tx, rx, phases = measured[slot_index % frame_slots]
        theta[slot_index + 1] = tracker.update(
            slot_index, tx, rx, phases[slot_index // frame_slots]
        )
    downlink = (theta[:-1].reshape(frames, frame_slots, 1, s.aps) - tx_phase)[warmup:]
    uplink = rx_phase[warmup:, :, : s.ues]

    amplitude = np.sqrt((s.antennas - s.ues) * at.power_ratio * at.eta * at.gamma).T
    bits = 0.0
    for frame_index in range(frame_slots):
        data = np.flatnonzero((at.kinds[frame_index] == Kind.DOWNLINK).any(axis=1))
        sending = at.kinds[frame_index, data] == Kind.DOWNLINK
        weights = amplitude * np.exp(-1j * uplink[:, frame_index])
        gains = weights @ (sending * np.exp(1j * downlink[:, frame_index, data])).swapaxes(1, 2)
        gains *= np.exp(
            -1j * np.angle(weights @ np.exp(1j * downlink[:, frame_index, at.demod, :, None]))
        )
        interference = at.power_ratio * (at.uplink - at.gamma).T @ sending.T
        bits += np.log2(
            1 + np.abs(gains.mean(axis=0)) ** 2 / (gains.var(axis=0) + interference + 1)
        ).sum()
    errors = downlink[:, :, at.demod] - uplink[:, :, at.middle_ue]
    return bits / (s.ues * frame_slots * s.slot_samples), _pair_rms_deg(errors.reshape(-1, s.aps))


def simulate_reference(plan: Plan) -> tuple[float, float]:
    """The loop on samples: uplink, estimates, precoders, pilots, filter and downlink."""
    s, at, tracker = plan.scenario, _Setting(plan), EdgeFilter(plan)
    phases, theta = at.random.uniform(-np.pi, np.pi, (2, 1, s.aps)), np.zeros(s.aps)
    pilot_amplitude = np.sqrt(s.uplink_pilot_samples)
    listening = int(np.argmax(at.kinds[0, :, 0] == Kind.GUARD))
    links = [_links(slot) for slot in plan.schedule.frame]
    product = np.zeros((plan.frame_slots, s.slot_samples, s.ues), complex)
    power, counts, errors = np.zeros(product.shape), np.zeros(plan.frame_slots), []
    qpsk = np.exp(0.5j * np.pi * (np.arange(4) + 0.5))

    for index in range(s.slots):
        frame_index, slot = index % plan.frame_slots, plan.schedule.frame[index % plan.frame_slots]
        phases = phases[:, -1:] + np.cumsum(
            at.step * at.random.standard_normal((2, s.slot_samples, s.aps)), axis=1
        )
        sent_turn, heard_turn = (
            np.exp(-1j * phases[0]).T[..., None],
            np.exp(1j * phases[1]).T[..., None],
        )
        channel = np.sqrt(at.uplink)[..., None] * _noise(at.random, s.aps, s.ues, s.antennas)
        symbols = qpsk[at.random.integers(4, size=(s.slot_samples, s.ues))]
        symbols[: s.uplink_pilot_samples] = pilot_amplitude * np.eye(s.uplink_pilot_samples, s.ues)
        symbols[at.demod] = 1

        heard = symbols[:listening] @ channel * heard_turn[:, :listening] + _noise(
            at.random, s.aps, listening, s.antennas
        )
        estimate = heard[:, : s.ues] * (at.gamma / at.uplink / pilot_amplitude)[..., None]
        beams = np.linalg.solve(estimate.conj() @ estimate.swapaxes(1, 2), estimate.conj())
        beams *= np.sqrt((s.antennas - s.ues) * at.gamma * at.eta)[..., None]
        serving = np.isin(at.kinds[frame_index], (Kind.DOWNLINK, Kind.DEMOD_PILOT))
        span = np.flatnonzero(serving.any(axis=1))
        sent = (
            symbols[span]
            @ beams
            * (serving[span].T[..., None] * sent_turn[:, span] * np.exp(1j * theta)[:, None, None])
        )
        received = np.sqrt(at.power_ratio) * np.sum(sent @ channel.swapaxes(1, 2), axis=0) + _noise(
            at.random, len(span), s.ues
        )
        received *= np.exp(-1j * np.angle(received[span == at.demod]))
        if index >= plan.settling_slots:
            product[frame_index, span] += received * symbols[span].conj()
            power[frame_index, span] += np.abs(received) ** 2
            counts[frame_index] += 1
            errors.append(theta - phases[0, at.demod] - phases[1, at.middle_ue])

        tx, rx, samples = links[frame_index]
        measured = np.zeros(len(tx))
        for number, (each, sample) in enumerate(zip(slot.receptions, samples, strict=True)):
            arriving = (
                plan.drop.channels.matrix(pilot.tx, each.rx)
                @ pilot.beam
                * sent_turn[pilot.tx, sample]
                for pilot in slot.pilots
                if pilot.start == sample
            )
            measured[number] = np.angle(
                each.combiner
                @ (sum(arriving) * heard_turn[each.rx, sample] + _noise(at.random, s.antennas))
            )
        theta = tracker.update(index, tx, rx, measured)

    data = (at.kinds == Kind.DOWNLINK).any(axis=2)
    signal = np.abs(product / counts[:, None, None])[data] ** 2
    bits = np.log2(1 + signal / ((power / counts[:, None, None])[data] - signal)).sum()
    return bits / product.size, _pair_rms_deg(np.array(errors))
