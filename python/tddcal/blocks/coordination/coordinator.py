# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans anew when an AP or a link dies, an AP joins, or the soundings tell more."""

import dataclasses
from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np

from ...design import BasePlan, Schedule, design_schedule
from ...design.graph import Edge
from ...design.layout import Kind, first_of
from ...design.plan import slot_layouts
from ..messages import Message
from .regraph import regraph
from .sounded_channels import MOVING_ROUNDS, SoundedChannels

# Detection and change must both be over before the other APs have coasted out of lock.
_SILENCE_SLOTS = 12  # after which an AP that nobody hears counts as dead
_PATIENCE_SLOTS = 100  # for the reports of an AP whose pilots are still heard
_REORDER_SLOTS = 3  # how long a slot waits for missing reports, in real time
_FURTHEST_SLOTS = 1000
_STARTUP_ROUNDS = 32
_PLACING_SLOTS = 40  # after an AP is first heard
_RANGING_SLOTS, _RANGING_FRAMES = 50, 30
_BUFFERED_SAMPLES = 8192  # in a stream buffer of GNU Radio's default size
_HURRIED_PERIOD = 3  # of soundings, while an AP waits to join


class Change(NamedTuple):
    plan: BasePlan
    slot: int


def lead_slots(plan: BasePlan, lockstep: bool) -> int:
    """How far ahead a change must lie for no block to have reached it."""
    s = plan.design
    if lockstep:  # framers run ahead of the air by two buffers
        return s.latency_slots + 8 + 3 * _BUFFERED_SAMPLES // (s.slot_samples * min(s.ues, 2))
    return s.latency_slots + 6 + int(s.lead_time_s * s.sample_rate / s.slot_samples)


def _ranging_slots(plan: BasePlan) -> int:
    return _RANGING_SLOTS + _RANGING_FRAMES * plan.frame_slots if plan.design.pilot_period else 0


def startup_slots(plan: BasePlan, lockstep: bool = True) -> int:
    """How long APs take to find their front ends' delays, and to sound their channels."""
    rounds = _STARTUP_ROUNDS * len(plan.schedule.soundings) * plan.schedule.sounding_period
    return _ranging_slots(plan) + (rounds + lead_slots(plan, lockstep) if rounds else 0)


class Coordinator:
    """Takes the APs' reports, and switches `plan` to new ones.

    In lockstep it decides from whole slots only, so that a simulation repeats exactly.
    """

    def __init__(self, plan: BasePlan, lockstep: bool) -> None:
        self.latest = Change(plan, 0)
        self._plan = plan
        self._lockstep = lockstep
        self._sounded = (
            SoundedChannels(plan.design, plan.briefing.carriers_differ)
            if plan.briefing.must_sound
            else None
        )
        self._open: dict[int, dict[int, Message]] = {}
        self._closed: int | None = None
        self._reported: dict[int, int] = {}  # AP: slot
        self._heard: dict[tuple[int, int], int] = {}  # (tx, rx): slot
        self._first_heard: dict[int, int] = {}  # sender: slot
        self._soundings: Counter[int] = Counter()  # by sender
        self._dead_links: set[Edge] = set()
        self._members = set(range(plan.aps))
        self._started = 0
        self._since = 0  # from when the links of the latest plan could be heard
        self._strays = 0
        self._rounds = MOVING_ROUNDS + 2 if plan.design.link_doppler_hz else _STARTUP_ROUNDS

    def observe(self, report: Message) -> Change | None:
        """Raises ValueError for a report that is malformed."""
        slot, rx = report["slot"], report["rx"]
        if rx not in range(self._plan.aps) or any(
            tx not in range(self._plan.aps) for tx in report["tx"]
        ):
            raise ValueError("a report names no AP of the network")
        if (
            self._closed is not None
            and not self._lockstep
            and abs(slot - self._closed) > _FURTHEST_SLOTS
        ):
            self._strays += 1
            if self._strays < _PATIENCE_SLOTS:
                return None
            self._open, self._closed, self._reported, self._heard = {}, None, {}, {}
            self.latest = self.latest._replace(slot=min(self.latest.slot, slot))
        self._strays = 0
        if self._closed is None:
            self._closed, self._started, self._since = slot - 1, slot, slot
        if slot <= self._closed:
            self._note(report)
            return None

        self._open.setdefault(slot, {})[rx] = report
        change = None
        while self._open and self._is_ready(first := min(self._open)):
            for _, each in sorted(self._open.pop(first).items()):
                self._note(each)
            self._closed = first
            change = self._review(first) or change
        return change

    def _is_ready(self, slot: int) -> bool:
        waited = len(self._open) > (_FURTHEST_SLOTS if self._lockstep else _REORDER_SLOTS)
        return waited or len(self._open[slot]) == self._plan.aps

    def _note(self, report: Message) -> None:
        slot, rx = report["slot"], report["rx"]
        self._reported[rx] = max(slot, self._reported.get(rx, slot))
        for tx in report["tx"]:
            self._heard[tx, rx] = slot
            self._first_heard.setdefault(tx, slot)
        if self._sounded and "sounding" in report and slot >= self.latest.slot:
            self._note_sounding(self._sounded, slot, rx, np.array(report["sounding"]))

    def _note_sounding(
        self, sounded: SoundedChannels, slot: int, rx: int, samples: np.ndarray
    ) -> None:
        scenario, schedule = self._plan.design, self.latest.plan.schedule
        design = schedule.soundings[slot // schedule.sounding_period % len(schedule.soundings)]
        sender = design.shifted_aps[0]
        stale = scenario.link_doppler_hz and schedule.sounding_period > _HURRIED_PERIOD
        # Until an AP has found its front end's delay, what it sounds and hears may lie anywhere.
        unplaced = scenario.pilot_period and any(
            slot < self._first_heard.get(ap, slot) + _PLACING_SLOTS for ap in (sender, rx)
        )
        if (
            stale
            or unplaced
            or samples.size != design.window * scenario.antennas
            or design.shifted_aps[0] not in self._reported
        ):
            return
        start = first_of(slot_layouts(scenario, design).normal, Kind.CALIBRATION_LISTEN).start
        if sounded.add(design, start, rx, samples.reshape(design.window, -1)):
            self._soundings[design.shifted_aps[0]] += 1

    def _is_sounded(self, ap: int, listeners: int) -> bool:
        slots_each = len(self.latest.plan.schedule.soundings) // self._plan.aps
        return self._soundings[ap] >= self._rounds * slots_each * listeners

    def _alive(self, slot: int) -> set[int]:
        heard = {tx for (tx, _), last in self._heard.items() if last > slot - _SILENCE_SLOTS}
        return {
            ap
            for ap, last in self._reported.items()
            if last > slot - (_PATIENCE_SLOTS if ap in heard else _SILENCE_SLOTS)
        }

    def _silent_links(self, alive: set[int]) -> set[Edge]:
        """Each is judged by its receiver's own reports, however late those come."""
        plan = self.latest.plan
        limit = max(2 * _SILENCE_SLOTS, 8 * plan.frame_slots, _ranging_slots(plan))

        def is_silent(tx: int, rx: int) -> bool:
            return self._reported[rx] - max(self._since, self._heard.get((tx, rx), 0)) > limit

        links = [
            (a, b) for a, b in plan.edges + plan.schedule.spare_edges if a in alive and b in alive
        ]
        silent = {(a, b) for a, b in links if is_silent(a, b) or is_silent(b, a)}
        if (
            silent
            and plan.schedule.spare_edges
            and nx.is_connected(nx.restricted_view(nx.Graph(links), [], silent))
        ):
            return set()  # the tracker goes around them
        return silent

    def _review(self, slot: int) -> Change | None:
        if slot < self.latest.slot or slot < self._started + _SILENCE_SLOTS:
            return None
        alive = self._alive(slot)
        if len(alive) < 2:
            self._since = slot
            return None
        schedule = self.latest.plan.schedule
        members, newcomers = alive, False
        if self._sounded:
            members = {ap for ap in alive if self._is_sounded(ap, len(alive) - 1)}
            members |= alive & self._members if schedule.edges else set()
            newcomers = members != alive
            if len(members) < 2 or (newcomers and not schedule.edges):
                return None

        silent = self._silent_links(alive) - self._dead_links
        cycle = self._plan.design.sounding_period_slots * len(schedule.soundings)
        due = self._sounded and (
            not schedule.edges
            or (slot >= self.latest.slot + cycle and not self._plan.design.link_doppler_hz)
            or newcomers != (schedule.sounding_period == _HURRIED_PERIOD)
        )
        if members == self._members and not silent and not due:
            return None
        joined = members - self._members
        self._dead_links = {edge for edge in self._dead_links | silent if not joined & set(edge)}
        self._members = members

        schedule = self._design()
        if newcomers:
            schedule = dataclasses.replace(schedule, sounding_period=_HURRIED_PERIOD)
        plan = self._plan._rescheduled(schedule)
        self._since = self._plan.switch_to(plan, slot + lead_slots(plan, self._lockstep))
        self.latest = Change(plan, self._since)
        return self.latest

    def _design(self) -> Schedule:
        told = self._plan.briefing
        if self._sounded:
            channels, compensation = self._sounded.estimate()
            told = dataclasses.replace(told, channels=channels, tx_compensation=compensation)
        edges = regraph(
            self._plan.design,
            told.channels.strengths,
            self._members,
            self._dead_links,
            self.latest.plan.schedule,
        )
        return design_schedule(self._plan.design, told, edges)
