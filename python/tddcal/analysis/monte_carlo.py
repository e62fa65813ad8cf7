# SPDX-License-Identifier: GPL-3.0-or-later
"""The use-and-then-forget bound, sampled from the three terms of Ngo and Larsson's (42)."""

import numpy as np

from ..design.plan import estimated_share, power_shares
from ..plan import Plan
from ..world.randomness import complex_normal, phasors
from .downlink import Downlink, SlotData
from .phase_model import Residuals, phasor

_CHUNK_VALUES = 2**21


class SampledSlotRate:
    """The same as `SlotRate`, but without any expectation in closed form."""

    def __init__(self, plan: Plan, frame_index: int, downlink: Downlink) -> None:
        self._plan, self._downlink = plan, downlink
        self._data = SlotData(plan, frame_index)
        self.instants: np.ndarray = self._data.samples
        self._count = 0
        self._desired = np.zeros((len(self.instants), plan.ues), complex)
        self._power = np.zeros(self._desired.shape)

    def _beam_gains(self, slots: int, random: np.random.Generator) -> np.ndarray:
        """(slots, UEs, APs, streams): what each stream of each AP gives each UE."""
        s, uplink_gain = self._plan.scenario, self._plan.drop.uplink_gain
        shape = (slots, s.aps, s.ues, s.antennas)
        share = estimated_share(s, uplink_gain)[..., None].astype(np.float32)
        channel = (phasors if s.ue_channel == "static" else complex_normal)(random, shape)
        estimate = np.sqrt(share) * channel + np.sqrt(1 - share) * complex_normal(random, shape)
        beams = estimate.conj().swapaxes(-1, -2)
        if s.precoder == "zf":
            beams = np.sqrt(s.antennas - s.ues) * beams @ np.linalg.inv(estimate @ beams)
        else:
            beams = beams / np.sqrt(s.antennas)
        scale = np.sqrt(self._downlink.gain[:, :, None] * power_shares(uplink_gain)[:, None])
        return (channel @ beams * scale).swapaxes(1, 2).astype(np.complex64)

    def add(self, residuals: Residuals, random: np.random.Generator) -> None:
        s = self._plan.scenario
        step = max(
            1, _CHUNK_VALUES // (s.ues * max(s.aps, s.ues) * max(s.antennas, len(self.instants)))
        )
        for first in range(0, len(residuals.error), step):
            self._add(
                Residuals(
                    residuals.frame_index, *(part[first : first + step] for part in residuals[1:])
                ),
                random,
            )

    def _add(self, residuals: Residuals, random: np.random.Generator) -> None:
        delta = phasor(
            residuals.downlink[:, None] - residuals.uplink[:, :, None]
        )  # slots, UEs, instants, APs
        pilot = np.sum(delta[:, :, 0] * self._downlink.amplitude.T, axis=-1)
        rotation = self._downlink.ue_rotation(residuals, pilot, self._data.after_demod, random)
        gains = (delta[:, :, 1:] * self._data.sending) @ self._beam_gains(len(delta), random)
        self._desired += np.sum(np.einsum("nkik->nik", gains) * rotation, axis=0, dtype=complex)
        self._power += np.sum(gains.real**2 + gains.imag**2, axis=(0, 3), dtype=float).T
        self._count += len(delta)

    def bits(self) -> np.ndarray:
        signal = np.abs(self._desired / self._count) ** 2
        rest = np.maximum(self._power / self._count - signal, 0) * self._count / (self._count - 1)
        return np.log2(1 + signal / (rest + 1)).sum(axis=0)
