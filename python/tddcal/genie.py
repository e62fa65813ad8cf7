# SPDX-License-Identifier: GPL-3.0-or-later
"""Genie-aided channels, as the paper assumes: the one way in which a plan learns of a world."""

import numpy as np

from .channels import ApChannels
from .design.prior import Prior, without_channels
from .oscillators import oscillators_of
from .scenario import Scenario
from .scenario.world import is_ideal
from .world import Drop
from .world.randomness import Draw, complex_normal, phasors


def is_genie_aided(scenario: Scenario) -> bool:
    """Real devices stand in no drawn world, so nothing can be given for them."""
    return not scenario.devices and (scenario.channels == "known" or is_ideal(scenario.world))


def _known_channels(scenario: Scenario, drop: Drop, error: float) -> ApChannels:
    packed = drop.channels.packed
    if error:
        noise = complex_normal(drop.random(Draw.CHANNEL_ERROR), packed.shape)
        noise *= np.sqrt(drop.link_gain * error)[:, None, None]
        packed = packed + noise
    if scenario.unknown_link_phases:
        packed = packed * phasors(drop.random(Draw.LINK_PHASES), (len(packed), 1, 1))
    if np.any(drop.rx_chains != 1):
        # Once each transmit chain is made to match its receive chain, the whole is reciprocal.
        low, high = np.triu_indices(scenario.aps, 1)
        packed = drop.rx_chains[low, :, None] * packed * drop.rx_chains[high, None, :]
    return drop.channels if packed is drop.channels.packed else ApChannels(scenario.aps, packed)


def genie_prior(scenario: Scenario, drop: Drop) -> Prior:
    """The mean gains, and the channels between the APs unless those are to be sounded."""
    oscillators = oscillators_of(scenario)
    if scenario.channels == "sounded":
        ue_snr = drop.uplink_gain * scenario.ap_power_mw / scenario.ue_power_mw
        return without_channels(scenario.design, oscillators, drop.link_gain, ue_snr)
    error = 0 if scenario.channel_error_db is None else 10 ** (scenario.channel_error_db / 10)
    return Prior(
        channels=_known_channels(scenario, drop, error),
        channel_error=error,
        tx_compensation=drop.rx_chains / drop.tx_chains,
        uplink_gain=drop.uplink_gain,
        oscillators=oscillators,
    )
