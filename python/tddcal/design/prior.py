# SPDX-License-Identifier: GPL-3.0-or-later
"""The prior: what the radios know of the world before a run. Users see it as `plan.briefing`."""

from dataclasses import dataclass

import numpy as np

from ..channels import ApChannels
from ..oscillators import Oscillator
from ..scenario.design import Design

ASSUMED_SNR = 100.0  # of a link that nobody has measured; the presets' pilots are made for it


@dataclass(frozen=True)
class Prior:
    """Gains are SNRs at full transmit power."""

    channels: ApChannels  # with the chains, once those are compensated
    channel_error: float  # the power of their error, against theirs
    tx_compensation: np.ndarray  # (APs, antennas)
    uplink_gain: np.ndarray  # (APs, UEs)
    oscillators: list[Oscillator]  # where a tracker starts from
    must_sound: bool = False  # `channels` and `tx_compensation` are placeholders
    knows_links: bool = True  # otherwise the strengths of `channels` are assumed
    knows_ue_gains: bool = True  # otherwise `uplink_gain` is assumed

    @property
    def carriers_differ(self) -> bool:
        return any(each.offset_spread > 0 for each in self.oscillators)


def without_channels(
    design: Design,
    oscillators: list[Oscillator],
    link_snr: np.ndarray | None = None,
    ue_snr: np.ndarray | None = None,
) -> Prior:
    """For APs that know at most mean SNRs at their own full power: `link_snr` (pairs of APs,) and
    `ue_snr` (APs, UEs). Each link is a placeholder of that strength."""
    aps, antennas = design.aps, design.antennas
    links = np.full(aps * (aps - 1) // 2, ASSUMED_SNR) if link_snr is None else link_snr
    downlinks = np.full((aps, design.ues), ASSUMED_SNR) if ue_snr is None else ue_snr
    matrices = np.sqrt(links)[:, None, None] * np.ones((antennas, antennas))
    return Prior(
        channels=ApChannels(aps, matrices.astype(np.complex64)),
        channel_error=0,
        tx_compensation=np.ones((aps, antennas), complex),
        uplink_gain=downlinks * design.ue_power_mw / design.ap_power_mw,
        oscillators=oscillators,
        must_sound=design.channels == "sounded" or (antennas > 1 and aps > 1),
        knows_links=link_snr is not None,
        knows_ue_gains=ue_snr is not None,
    )
