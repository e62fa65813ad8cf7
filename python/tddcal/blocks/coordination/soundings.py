# SPDX-License-Identifier: GPL-3.0-or-later
"""Which of the APs' soundings count, when there are enough, and when they call for a new plan."""

import dataclasses
from collections import Counter

import numpy as np

from ..._native import heard_sounding, report_watch
from ...design import BasePlan, Schedule
from ...design.layout import Kind, first_of
from ...design.prior import Prior
from ...design.slots import slot_layouts
from ...design.sounding import sounds_band
from ...scenario.design import Design
from .sounded_channels import MOVING_ROUNDS, SoundedChannels

STARTUP_ROUNDS = 32
_BAND_ROUNDS = 4  # where links move and the whole band is sounded, each round tells far more
_PLACING_SLOTS = 40  # after an AP is first heard
_HURRIED_INTERVAL = 3  # slots between soundings, while an AP waits to join


def _needed_rounds(s: Design) -> int:
    if not s.link_doppler_hz:
        return STARTUP_ROUNDS
    return _BAND_ROUNDS if sounds_band(s) else MOVING_ROUNDS + 2


def hurried(schedule: Schedule) -> Schedule:
    return dataclasses.replace(schedule, sounding_period=_HURRIED_INTERVAL)


class Soundings:
    """Each `schedule` is the one in force."""

    def __init__(self, plan: BasePlan, watch: report_watch) -> None:
        self._design, self._prior, self._watch = plan.design, plan.briefing, watch
        self._channels = SoundedChannels(plan.design, plan.briefing.carriers_differ)
        self._counts: Counter[int] = Counter()  # by sender

    def note(self, heard: heard_sounding, schedule: Schedule) -> None:
        s, slot, rx, samples = self._design, heard.slot, heard.rx, np.array(heard.samples)
        sounding = schedule.soundings[slot // schedule.sounding_period % len(schedule.soundings)]
        sender = sounding.shifted_aps[0]
        if (
            (s.link_doppler_hz and schedule.sounding_period > _HURRIED_INTERVAL)  # it goes stale
            or not (self._is_placed(sender, slot) and self._is_placed(rx, slot))
            or samples.size != sounding.window * s.antennas
            or self._watch.joined(sender) is None
        ):
            return
        start = first_of(slot_layouts(s, sounding).normal, Kind.CALIBRATION_LISTEN).start
        if self._channels.add(slot, sounding, start, rx, samples.reshape(sounding.window, -1)):
            self._counts[sender] += 1

    def _is_placed(self, ap: int, slot: int) -> bool:
        """Until an AP has found its front end's delay, what it sounds and hears may lie anywhere.
        A sounding of the band is far longer than that delay."""
        placing = 1 if sounds_band(self._design) else _PLACING_SLOTS
        first = self._watch.first_heard(ap)
        return not self._design.pilot_period or (first is not None and slot >= first + placing)

    def sounded(self, aps: set[int], schedule: Schedule) -> set[int]:
        """Those of the APs that the others have heard often enough."""
        slots_each = len(schedule.soundings) // self._design.aps
        needed = _needed_rounds(self._design) * slots_each * (len(aps) - 1)
        return {ap for ap in aps if self._counts[ap] >= needed}

    def call_for_a_plan(self, schedule: Schedule, age: int, has_newcomers: bool) -> bool:
        """`age` is the slots for which the schedule has been in force."""
        cycle = self._design.sounding_period_slots * len(schedule.soundings)
        return (
            not schedule.edges
            or (age >= cycle and not self._design.link_doppler_hz)
            or has_newcomers != (schedule.sounding_period == _HURRIED_INTERVAL)
        )

    def posterior(self) -> Prior:
        """The plan's prior, with the channels and the chains as they were sounded."""
        channels, compensation = self._channels.estimate()
        return dataclasses.replace(self._prior, channels=channels, tx_compensation=compensation)
