# SPDX-License-Identifier: GPL-3.0-or-later
"""The room that simultaneous pilots need. `shared_turn.h` says what is sent in it."""

import math

from ..scenario.design import Design
from .layout import roomy_window
from .prior import Prior

# The combs of more APs would lie too close for free-running carriers.
_MOST_SHIFTED, _MOST_NORMAL = 16, 24
_NORMAL_SHARE = 0.75  # of the APs; a graph whose larger group has more takes further slots
_COMB_SPACING = 2.5  # the least, in standard deviations of a carrier's offset


def shares_turns(s: Design) -> bool:
    at_once = s.simultaneous_pilots and s.pilot_period and s.schedule == "two-group"
    return bool(at_once) and s.aps > 1


def _window(s: Design, senders: int) -> int:
    """It has two whole turns at least, in which the APs start."""
    assert s.pilot_period
    stride = s.pilot_stride
    shared = stride + 2 * s.delay_margin + (senders - 1) * s.pilot_period
    return min(senders * stride, max(shared, 2 * stride), max(roomy_window(s), stride))


def fixed_windows(s: Design) -> tuple[int, int]:
    """The shifted APs' and the others'. They serve for any graph, since a UE cannot be told it."""
    shifted, normal = s.aps // 2, min(math.ceil(_NORMAL_SHARE * s.aps), s.aps - 1)
    return _window(s, min(shifted, _MOST_SHIFTED)), _window(s, min(normal, _MOST_NORMAL))


def senders_at_once(s: Design, prior: Prior, window: int) -> int:
    """How many APs a window holds, if they are in step."""
    assert s.pilot_period
    combs = (window - s.pilot_stride - 2 * s.delay_margin) // s.pilot_period
    if spread := max(each.offset_spread for each in prior.oscillators):
        combs = min(combs, int(2 * math.pi / s.pilot_period / (_COMB_SPACING * spread)))
    return max(1 + combs, window // s.pilot_stride)
