# SPDX-License-Identifier: GPL-3.0-or-later
"""What is true across a wideband network's band."""

import dataclasses
import warnings

import numpy as np

from .._native import ripple_taps
from ..errors import InputWarning
from ..scenario import Scenario, World
from ..scenario.numerology import TddPeriod
from ..scenario.other_systems import OtherSystemFields
from ..scenario.room import GeometryFields, RoomFields
from .drop import Drop
from .front_ends import draw_front_ends

_HARMLESS_SHARE = 3e-3  # of the power: about the noise of a good link


def room_of(world: World) -> World:
    """The same room, and the other systems in it, with ideal radios."""
    sections = (RoomFields, GeometryFields, OtherSystemFields)
    kept = [each for section in sections for each in dataclasses.fields(section)]
    return World(**{each.name: getattr(world, each.name) for each in kept})


def true_ripple(s: Scenario, period: TddPeriod, drop: Drop) -> np.ndarray:
    """Each transmit filter over its receive filter, (APs, antennas, subcarriers)."""
    if not s.world.ripple_db:
        return np.ones((s.aps, s.antennas, period.subcarriers))
    frequencies = (np.arange(period.subcarriers) - period.subcarriers // 2) / period.fft_size
    advances = np.exp(2j * np.pi * np.outer(np.arange(ripple_taps) - ripple_taps // 2, frequencies))
    radios = draw_front_ends(s, drop, set_up=True)[: s.aps]
    return np.array([(each.tx_ripple @ advances) / (each.rx_ripple @ advances) for each in radios])


def warn_of_long_paths(s: Scenario, period: TddPeriod, drop: Drop) -> None:
    """Warn if the UEs' uplink comes later than the cyclic prefix allows."""
    late = total = latest = 0.0
    for ue in range(s.ues):
        if not (links := [link for link in drop.links if link.b == s.aps + ue]):
            continue
        delays = np.concatenate([link.delays for link in links])
        powers = np.concatenate([np.sum(np.abs(link.gains) ** 2, axis=(1, 2)) for link in links])
        if s.sync == "air":  # a UE takes its time from the downlink, so it starts that much late
            delays = delays + np.average(delays, weights=powers)
        late += powers[delays > period.prefix - period.early].sum() / powers.sum()
        total, latest = total + 1, max(latest, delays.max())
    if late > _HARMLESS_SHARE * total:
        micro = 1e6 / period.sample_rate
        warnings.warn(
            f"world: {late / total:.1%} of the UEs' power comes later than the cyclic prefix"
            f" allows (up to {latest * micro:.1f} µs, against"
            f" {(period.prefix - period.early) * micro:.1f});"
            " see delay_spread_s, area_m and spacing_khz",
            InputWarning,
            stacklevel=4,
        )
