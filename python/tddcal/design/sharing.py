# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration windows of a wideband slot, and the room that simultaneous pilots need.

`pilot_group.h` says what those send.
"""

import math

from ..scenario.design import Design
from .layout import roomy_window
from .prior import Prior

# The combs of more APs would lie too close for free-running carriers.
_MOST_AT_ONCE = 24
_NORMAL_SHARE = 0.75  # of the APs; a graph whose larger group has more takes further slots
_LEAST_COLORS = 3  # of a graph's square, for three APs or more
_COMB_SPACING = 2.5  # the least, in standard deviations of a carrier's offset


def sends_at_once(s: Design) -> bool:
    at_once = s.simultaneous_pilots and s.pilot_period and s.schedule == "two-group"
    return bool(at_once) and s.aps > 1


def _window(s: Design, senders: int) -> int:
    """It holds two whole pilots at least, with which the APs start."""
    assert s.pilot_period
    stride = s.pilot_stride
    shared = stride + 2 * s.delay_margin + (senders - 1) * s.pilot_period
    return min(senders * stride, max(shared, 2 * stride), max(roomy_window(s), stride))


def _window_in_sequence(s: Design) -> int:
    """For one group of a chain of APs, which send one after the other."""
    if s.schedule == "coloring":
        senders = 1 if s.simultaneous_pilots else math.ceil(s.aps / _LEAST_COLORS)
    else:
        senders = math.ceil(s.aps / 2)
    slots = math.ceil(senders / max(roomy_window(s) // s.pilot_stride, 1))
    return math.ceil(senders / slots) * s.pilot_stride


def fixed_windows(s: Design) -> tuple[int, int]:
    """The shifted APs' and the others'. They serve for any graph, since a UE cannot be told it.

    A graph with more senders than they hold takes further slots.
    """
    if not sends_at_once(s):
        return (_window_in_sequence(s),) * 2
    shifted, normal = s.aps // 2, min(math.ceil(_NORMAL_SHARE * s.aps), s.aps - 1)
    return _window(s, min(shifted, _MOST_AT_ONCE)), _window(s, min(normal, _MOST_AT_ONCE))


def has_fixed_windows(s: Design) -> bool:
    """Whether it is wideband, and has pilots to send. A lone AP's give its UEs their time."""
    return s.waveform.has_grids and s.schedule != "unbroken" and bool(s.aps > 1 or s.pilot_period)


def senders_at_once(s: Design, prior: Prior, window: int) -> int:
    """How many APs a window holds, if they are in step."""
    assert s.pilot_period
    combs = (window - s.pilot_stride - 2 * s.delay_margin) // s.pilot_period
    if spread := max(each.offset_spread for each in prior.oscillators):
        combs = min(combs, int(2 * math.pi / s.pilot_period / (_COMB_SPACING * spread)))
    return max(1 + combs, window // s.pilot_stride)
