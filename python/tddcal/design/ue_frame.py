# SPDX-License-Identifier: GPL-3.0-or-later
"""What a wideband UE knows of the slots. It follows from the scenario, whatever the APs' graph."""

from typing import NamedTuple

import numpy as np

from ..scenario.design import Design
from .layout import Kind, first_of, shifted
from .pilots import pilot_sequence
from .schedule import Pilot, Slot
from .sharing import fixed_windows, has_fixed_windows
from .sounding import sounding_slots


class UeFrame(NamedTuple):
    """As the `ue_` members of `ofdm_plan` in ofdm_plan.h, and its `pilot_places`."""

    frame: tuple[Slot, ...]
    soundings: tuple[Slot, ...]
    sounding_period: int
    pilot_places: tuple[int, ...]


def _measuring_slot(s: Design) -> tuple[Slot, tuple[int, ...]]:
    """With one pilot for each sequence that an AP may send; and where any pilot may start."""
    first, second = fixed_windows(s)
    layouts = shifted(s, first, second)
    windows = (first_of(each, Kind.CALIBRATION_SEND) for each in (layouts.shifted, layouts.normal))
    places = tuple(
        window.start + s.delay_margin + code * s.pilot_stride
        for window in windows
        for code in range(window.length // s.pilot_stride)
    )
    pilots = tuple(
        Pilot(tx, places[-1], pilot_sequence(s, tx), np.zeros(s.antennas))
        for tx in range(1 if s.pilot_period else s.aps)
    )
    return Slot(first, pilots=pilots, second_window=second), places


def ue_frame(s: Design, aps_sound: bool) -> UeFrame:
    """`aps_sound` says whether the APs measure the channels between their antennas."""
    period = s.sounding_period_slots if aps_sound else 0
    soundings = (Slot(sounding_slots(s)[0].window),) if period else ()
    if not has_fixed_windows(s):
        return UeFrame((Slot(),), soundings, period, ())
    measuring, places = _measuring_slot(s)
    return UeFrame((measuring, *[Slot()] * s.unbroken_slots), soundings, period, places)
