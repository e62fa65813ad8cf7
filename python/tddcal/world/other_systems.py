# SPDX-License-Identifier: GPL-3.0-or-later
"""What the radios hear of other systems, in the air's units."""

import math
from typing import NamedTuple

from ..scenario import Scenario


class Spur(NamedTuple):
    frequency: float  # rad/sample
    power: float


class OtherSystems(NamedTuple):
    """As `other_systems_config` in air_config.h."""

    burst_power: float
    burst_samples: int
    burst_share: float
    spurs: list[Spur]


def other_systems_of(s: Scenario) -> OtherSystems:
    """A spur beyond half the sample rate is stopped by the receivers' filters."""
    world = s.world
    return OtherSystems(
        burst_power=0 if world.burst_db is None else 10 ** (world.burst_db / 10),
        burst_samples=max(round(world.burst_s * s.sample_rate), 1),
        burst_share=world.burst_share,
        spurs=[
            Spur(2 * math.pi * hertz / s.sample_rate, 10 ** (db / 10))
            for hertz, db in world.spurs or ()
            if abs(hertz) < s.sample_rate / 2
        ],
    )
