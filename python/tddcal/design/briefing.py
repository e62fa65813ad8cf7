# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radios are told of the world."""

from dataclasses import dataclass

import numpy as np

from ..channels import ApChannels
from ..oscillators import Oscillator


@dataclass(frozen=True)
class Briefing:
    """Gains are SNRs at full transmit power."""

    channels: ApChannels  # with the chains, once those are compensated
    channel_error: float  # the power of their error, against theirs
    tx_compensation: np.ndarray  # (APs, antennas)
    uplink_gain: np.ndarray  # (APs, UEs)
    oscillators: list[Oscillator]  # where a tracker starts from
    must_sound: bool = False  # `channels` and `tx_compensation` are placeholders

    @property
    def carriers_differ(self) -> bool:
        return any(each.offset_spread > 0 for each in self.oscillators)
