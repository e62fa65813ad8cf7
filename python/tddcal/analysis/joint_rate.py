# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate of joint beams, which has no closed form, sampled with the blocks' own weights."""

import numpy as np

from .. import _native
from ..design.plan import estimated_share
from ..plan import Plan
from ..world.randomness import Draw, complex_normal, phasors
from .downlink import Downlink, SlotData
from .phase_model import Residuals, phasor

_CHUNK_VALUES = 2**21


class JointSlotRate:
    """As `SampledSlotRate`. A UE divides by its pilot, as `ue_receiver` does under joint beams."""

    def __init__(self, plan: Plan, frame_index: int, downlink: Downlink) -> None:
        self._plan, self._data = plan, SlotData(plan, frame_index)
        self.instants: np.ndarray = self._data.samples
        self._shape = (plan.aps, plan.ues, plan.antennas)
        self._still = phasors(plan.drop.random(Draw.AIR), self._shape)
        self._count = 0
        self._desired = np.zeros((len(self.instants), plan.ues), complex)
        self._power = np.zeros(self._desired.shape)

    def _beam_gains(self, residuals: Residuals, random: np.random.Generator) -> np.ndarray:
        """(slots, UEs, APs, streams): what each stream of each AP gives each UE."""
        s, gain = self._plan.scenario, self._plan.drop.uplink_gain[..., None]
        shape = (len(residuals.error), *self._shape)
        fading = self._still if s.ue_channel == "static" else complex_normal(random, shape)
        channel = np.sqrt(gain) * np.broadcast_to(fading, shape)
        heard = channel + complex_normal(random, shape) / np.sqrt(s.uplink_pilot_samples)
        rotations = phasor(residuals.uplink).swapaxes(1, 2)[..., None]
        estimates = estimated_share(s, gain) * heard * rotations
        beams = _native.joint_downlink_beams(self._plan, estimates, residuals.predicted)
        gains = channel @ beams.swapaxes(-1, -2) * np.sqrt(s.ap_power_mw / s.ue_power_mw)
        return gains.swapaxes(1, 2).astype(np.complex64)

    def add(self, residuals: Residuals, random: np.random.Generator) -> None:
        s = self._plan.scenario
        values = s.ues * max(s.aps, s.ues) * max(s.antennas, len(self.instants))
        step = max(1, _CHUNK_VALUES // values)
        for first in range(0, len(residuals.error), step):
            parts = (part[first : first + step] for part in residuals[1:])
            self._add(Residuals(residuals.frame_index, *parts), random)

    def _add(self, residuals: Residuals, random: np.random.Generator) -> None:
        s, beam_gains = self._plan.scenario, self._beam_gains(residuals, random)
        rotations = phasor(residuals.downlink)[:, None]  # (slots, 1, instants, APs)
        pilot = np.sum(rotations[:, :, :1] @ beam_gains, axis=-1)  # all streams have the same
        if s.ue_pilot == "measured":
            pilot += complex_normal(random, pilot.shape) / np.sqrt(s.demod_pilot_samples)
        equalizer = 1 / pilot  # (slots, UEs, 1)
        if s.demod_pilot_samples > 1:  # then a UE also follows the common frequency
            common = residuals.frequency.mean(axis=1)[:, None, None]
            equalizer = equalizer * phasor(-common * self._data.after_demod)
        gains = (rotations[:, :, 1:] * self._data.sending) @ beam_gains * equalizer[..., None]
        self._desired += np.einsum("nkik->ik", gains, dtype=complex)
        powers = np.sum(np.abs(gains) ** 2, axis=-1) + np.abs(equalizer) ** 2
        self._power += powers.sum(axis=0, dtype=float).T
        self._count += len(gains)

    def bits(self) -> np.ndarray:
        signal = np.abs(self._desired / self._count) ** 2
        return np.log2(1 + signal / (self._power / self._count - signal)).sum(axis=0)
