# SPDX-License-Identifier: GPL-3.0-or-later
"""The slots in which the APs measure their channels, antenna by antenna."""

import numpy as np

from ..errors import InputError
from ..scenario.design import Design
from . import layout
from .pilots import periodic_sequence
from .schedule import Pilot, Slot

_TONE_CYCLES = 4


def sounds_band(scenario: Design) -> bool:
    """Whether a sounding has all of the periodic pilot's tones, and not one."""
    return scenario.ap_sounding == "band" and bool(scenario.pilot_period)


def sounding_slots(scenario: Design) -> tuple[Slot, ...]:
    """Each AP in turn is shifted, and sends a tone from one antenna after another.

    Antennas that do not fit in one slot follow in further ones. Each of those repeats antenna 0,
    which carries the phase across the oscillators' drift.
    """
    antennas, margin, room = (
        scenario.antennas,
        scenario.delay_margin,
        layout.roomy_window(scenario),
    )
    stride = max(room // max(antennas, 2), scenario.pilot_samples + 2 * margin)
    fitting = min(room // stride, antennas)
    if fitting < min(antennas, 2):
        raise InputError("slot_samples: too short to sound two antennas in one slot")
    others = max(fitting - 1, 1)
    groups = [
        [0, *range(first, min(first + others, antennas))]
        for first in range(1, max(antennas, 2), others)
    ]

    window = fitting * stride
    start = layout.first_of(
        layout.shifted(scenario, window).shifted, layout.Kind.CALIBRATION_SEND
    ).start
    # With periodic pilots the tone keeps clear of a receiver's DC offset.
    cycles = _TONE_CYCLES if scenario.pilot_period else 0
    tone = np.exp(2j * np.pi * np.linspace(0, cycles, stride - 2 * margin, endpoint=False))
    if sounds_band(scenario):  # one tone would take the chains' ripple there for their mismatch
        tone = np.resize(periodic_sequence(scenario)[: scenario.pilot_period], len(tone))
    beams = np.eye(antennas)
    return tuple(
        Slot(
            window,
            (ap,),
            tuple(
                Pilot(ap, start + index * stride + margin, tone, beams[antenna])
                for index, antenna in enumerate(group)
            ),
        )
        for ap in range(scenario.aps)
        for group in groups
    )
