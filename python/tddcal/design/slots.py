# SPDX-License-Identifier: GPL-3.0-or-later
"""A schedule's slot as blocks read it."""

from types import SimpleNamespace

import numpy as np

from ..scenario.design import Design
from . import layout, sample_layout
from .periods import Layouts
from .schedule import Slot


def slot_layouts(scenario: Design, slot: Slot) -> Layouts:
    if slot.window == 0:
        return layout.unbroken(scenario)
    if slot.dedicated:
        return sample_layout.dedicated(scenario, slot.window)
    return layout.shifted(scenario, slot.window, slot.second_window)


def slot_for_blocks(s: Design, slot: Slot, sounding: bool) -> SimpleNamespace:
    return SimpleNamespace(
        **slot_layouts(s, slot)._asdict(),
        is_shifted=np.isin(np.arange(s.aps), slot.shifted_aps).tolist(),
        pilots=slot.pilots,
        receptions=slot.receptions,
        sounding=sounding,
    )
