# SPDX-License-Identifier: GPL-3.0-or-later
"""What the closed form and the Monte-Carlo method share: who sends when, and the UE's phase."""

import numpy as np

from ..design.layout import Kind, Layout, first_of
from ..design.plan import beam_amplitudes, estimated_share, power_shares
from ..design.slots import slot_layouts
from ..plan import Plan
from ..world.randomness import complex_normal
from .phase_model import Residuals, phasor


def _data_mask(layout: Layout) -> np.ndarray:
    return np.repeat(
        [period.kind == Kind.DOWNLINK for period in layout], [period.length for period in layout]
    )


class SlotData:
    """The data samples of one slot of the frame."""

    def __init__(self, plan: Plan, frame_index: int) -> None:
        slot = plan.schedule.frame[frame_index]
        layouts = slot_layouts(plan.scenario, slot)
        self.samples = np.flatnonzero(_data_mask(layouts.network))
        self.after_demod = self.samples - first_of(layouts.network, Kind.DEMOD_PILOT).start
        self.is_shifted = np.isin(np.arange(plan.aps), slot.shifted_aps)
        normal, shifted = (
            _data_mask(side)[self.samples, None] for side in (layouts.normal, layouts.shifted)
        )
        self.sending = np.where(self.is_shifted, shifted, normal)  # (samples, APs): a


class Downlink:
    """The mean gains of a plan's downlink, (APs, UEs), against the noise."""

    def __init__(self, plan: Plan) -> None:
        s = self._scenario = plan.scenario
        self.gain = plan.drop.uplink_gain * s.ap_power_mw / s.ue_power_mw  # rho_AP * beta
        self.amplitude = beam_amplitudes(s, plan.drop.uplink_gain)
        known = estimated_share(s, plan.drop.uplink_gain)
        self.interference = self.gain * (1 - known) if s.precoder == "zf" else self.gain
        self._pilot_interference = self.interference
        if s.precoder == "conjugate" and s.ue_channel == "static":
            # Without fading, a UE's own stream varies only by the error of its estimate. That is
            # the same on the pilot, so a UE that measures the pilot removes the half in phase.
            own = self.gain * power_shares(plan.drop.uplink_gain)
            self._pilot_interference = np.maximum(self.gain - own, 0)
            self.interference = self._pilot_interference + own * (1 - known) * (
                0.5 if s.ue_pilot == "measured" else 1
            )

    def ue_rotation(
        self,
        residuals: Residuals,
        pilot: np.ndarray,
        after_demod: np.ndarray,
        random: np.random.Generator,
    ) -> np.ndarray:
        """exp(j psi), (slots, instants, UEs), from the UEs' effective gains at the pilot."""
        s = self._scenario
        if s.ue_pilot == "measured":
            power = (self._pilot_interference.sum(axis=0) + 1 / s.demod_pilot_samples).astype(
                np.float32
            )
            pilot = pilot + np.sqrt(power) * complex_normal(random, pilot.shape)
        rotation = (pilot.conj() / np.maximum(np.abs(pilot), 1e-30))[:, None]
        if s.demod_pilot_samples > 1:  # then a UE also follows the common frequency
            common = residuals.frequency @ (self.amplitude / self.amplitude.sum(axis=0))
            rotation = rotation * phasor(-common[:, None] * after_demod[:, None])
        return rotation
