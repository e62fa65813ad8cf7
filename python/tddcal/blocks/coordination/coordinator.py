# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans anew when links prove weak or die, APs come and go, or the soundings tell more."""

import dataclasses
import itertools
from collections import Counter
from typing import NamedTuple

import networkx as nx
import numpy as np

from ..._native import min_fitted_samples, slot_gatherer, verdict
from ...design import BasePlan, Schedule, design_schedule
from ...design.graph import Edge
from ...design.layout import Kind, first_of
from ...design.plan import slot_layouts, starts_in_turns
from ...design.sounding import sounds_band
from ...scenario.design import Design
from ..messages import Message
from .measured_links import GOOD_SNR, JUDGED_FRAMES, MeasuredLinks
from .regraph import edges_across, regraph
from .sounded_channels import MOVING_ROUNDS, SoundedChannels

# Detection and change must both be over before the other APs have coasted out of lock.
_SILENCE_SLOTS = 12  # after which an AP that nobody hears counts as dead
_PATIENCE_SLOTS = 100  # for the reports of an AP whose pilots are still heard
_REORDER_SLOTS = 3  # how long a slot waits for missing reports, in real time
_MOST_SURVEYED_APS = 32  # the tracker follows every pair while a survey lasts
_STARTUP_ROUNDS = 32
_BAND_ROUNDS = 4  # where links move and the whole band is sounded, each round tells far more
_PLACING_SLOTS = 40  # after an AP is first heard
_RANGING_SLOTS, _RANGING_FRAMES = 50, 30
_BUFFERED_SAMPLES = 8192  # in a stream buffer of GNU Radio's default size
_HURRIED_PERIOD = 3  # of soundings, while an AP waits to join
_STEP_PILOTS, _STEP_FRAMES = 3, 4  # a link is in step if so many came on time in so many frames


class Change(NamedTuple):
    plan: BasePlan
    slot: int


def lead_slots(plan: BasePlan, lockstep: bool) -> int:
    """How far ahead a change must lie for no block to have reached it."""
    s = plan.design
    if lockstep:  # framers run ahead of the air by two buffers, and links by a round trip
        buffered = 3 * _BUFFERED_SAMPLES // (s.slot_samples * min(s.ues, 2))
        return s.latency_slots + max(8 + buffered, 2 * s.latency_slots if s.period else 0)
    return s.latency_slots + 6 + int(s.lead_time_s * s.sample_rate / s.slot_samples)


def _ranging_slots(plan: BasePlan) -> int:
    return _RANGING_SLOTS + _RANGING_FRAMES * plan.frame_slots if plan.design.pilot_period else 0


def _startup_rounds(s: Design) -> int:
    if not s.link_doppler_hz:
        return _STARTUP_ROUNDS
    return _BAND_ROUNDS if sounds_band(s) else MOVING_ROUNDS + 2


def startup_slots(plan: BasePlan, lockstep: bool = True) -> int:
    """How long APs take to find their front ends' delays, and to sound their channels."""
    rounds = _STARTUP_ROUNDS * len(plan.schedule.soundings) * plan.schedule.sounding_period
    return _ranging_slots(plan) + (rounds + lead_slots(plan, lockstep) if rounds else 0)


def _has_a_choice_of_links(plan: BasePlan) -> bool:
    """Whether the graph is to come from the pilots that are heard in the run."""
    s, told = plan.design, plan.briefing
    free = s.graph == "tree" and not s.edges and s.schedule in ("two-group", "coloring")
    measures = s.pilot_samples >= min_fitted_samples and not (told.knows_links or told.must_sound)
    return free and measures and plan.aps > 2


def _judging_slots(plan: BasePlan) -> int:
    """After which a link that is not heard is no link."""
    return max(_ranging_slots(plan), JUDGED_FRAMES * plan.frame_slots)


def survey_slots(plan: BasePlan) -> int:
    """How long it may take to find the links weak, to survey them, and to change to the best."""
    if not _has_a_choice_of_links(plan):
        return 0
    cuts = (plan.aps - 1).bit_length()  # the frame of a survey is that many times as long
    return cuts * _judging_slots(plan) + 2 * lead_slots(plan, lockstep=True)


class Coordinator:
    """Takes the APs' reports, and switches `plan` to new ones.

    A plan that was not told its links starts on a graph that assumes them all alike. It stays if
    the links that it measures are good and join all APs. Otherwise, and whenever an AP is cut off,
    every pair is measured for a while, in a survey, and the strongest make the graph.

    Simultaneous pilots start in turns, and come together once the APs are in step.

    In lockstep it decides from whole slots only, so that a simulation repeats exactly.
    """

    def __init__(self, plan: BasePlan, lockstep: bool) -> None:
        self._plan = plan
        self._lockstep = lockstep
        self._reports = slot_gatherer(plan.aps, lockstep, _REORDER_SLOTS)
        self._begin()

    def _begin(self) -> None:
        plan = self._plan
        self.latest = Change(plan, 0)
        self._sounded = (
            SoundedChannels(plan.design, plan.briefing.carriers_differ)
            if plan.briefing.must_sound
            else None
        )
        self._links = MeasuredLinks(plan.design)
        self._chooses = _has_a_choice_of_links(plan)
        self._in_step = not starts_in_turns(plan)
        self._judged: set[int] = set()  # the APs whose links have been weighed
        self._before_survey: Schedule | None = None  # while there is one
        self._closed: int | None = None
        self._reported: dict[int, int] = {}  # AP: slot
        self._joined: dict[int, int] = {}  # AP: the slot since which it has been reporting
        self._sent: dict[int, int] = {}  # AP: the slot in which it was last heard
        self._first_heard: dict[int, int] = {}  # sender: slot
        self._soundings: Counter[int] = Counter()  # by sender
        self._dead_links: set[Edge] = set()
        self._members = set(range(plan.aps))
        self._started = 0
        self._since = 0  # from when the links of the latest plan could be heard
        self._graph_slot = 0
        self._rounds = _startup_rounds(plan.design)

    def observe(self, report: Message) -> Change | None:
        """Raises ValueError for a report that is malformed."""
        slot, rx = report["slot"], report["rx"]
        if rx not in range(self._plan.aps) or any(
            tx not in range(self._plan.aps) for tx in report["tx"]
        ):
            raise ValueError("a report names no AP of the network")
        given, change = self._reports.put(slot, rx, report), None
        if given == verdict.late:
            self._note(report)
        elif given == verdict.moved_back:  # all APs have started again, on the first plan
            self._begin()
            self._plan._recount(slot)
            change = self._switch(slot, self._plan.schedule)
        elif given == verdict.moved_on:
            self._closed, self._reported, self._sent = None, {}, {}
            self._links = MeasuredLinks(self._plan.design)
        while gathered := self._reports.close_next():
            if self._closed is None:
                self._started = self._since = gathered[0]
            self._closed, reports = gathered
            for each in reports:
                if each:
                    self._note(each)
            change = self._review(self._closed) or change
        return change

    @property
    def graph_slot(self) -> int | None:
        """From which the graph that was chosen at the start holds; None while that is open."""
        is_open = self._before_survey or (self._chooses and not self._judged)
        return None if is_open or not self._in_step else self._graph_slot

    def groups(self) -> list[set[int]]:
        """The APs that hear each other now, directly or through others, the largest group first."""
        plan, aps = self.latest.plan, range(self._plan.aps)
        slots = plan.schedule.frame
        links = {
            (min(pair), max(pair))
            for pair in ((s.pilots[each.pilot].tx, each.rx) for s in slots for each in s.receptions)
        }
        self._links.judge(links, (self._closed or 0) - 2 * JUDGED_FRAMES * plan.frame_slots)
        return self._links.groups(aps)

    def _note(self, report: Message) -> None:
        slot, rx = report["slot"], report["rx"]
        self._links.note(report)
        if rx not in self._reported or slot > self._reported[rx] + _SILENCE_SLOTS:
            self._joined[rx] = slot
        self._reported[rx] = max(slot, self._reported.get(rx, slot))
        for tx in report["tx"]:
            self._sent[tx] = slot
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
        # A sounding of the band is far longer than that delay.
        placing = 1 if sounds_band(scenario) else _PLACING_SLOTS
        unplaced = scenario.pilot_period and any(
            slot < self._first_heard.get(ap, slot) + placing for ap in (sender, rx)
        )
        if (
            stale
            or unplaced
            or samples.size != design.window * scenario.antennas
            or design.shifted_aps[0] not in self._reported
        ):
            return
        start = first_of(slot_layouts(scenario, design).normal, Kind.CALIBRATION_LISTEN).start
        if sounded.add(slot, design, start, rx, samples.reshape(design.window, -1)):
            self._soundings[design.shifted_aps[0]] += 1

    def _is_sounded(self, ap: int, listeners: int) -> bool:
        slots_each = len(self.latest.plan.schedule.soundings) // self._plan.aps
        return self._soundings[ap] >= self._rounds * slots_each * listeners

    def _alive(self, slot: int) -> set[int]:
        heard = {tx for tx, last in self._sent.items() if last > slot - _SILENCE_SLOTS}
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
            since = max(self._since, self._joined[tx], self._joined[rx])
            return self._reported[rx] - max(since, self._links.last_heard(tx, rx)) > limit

        links = self._links_among(alive)
        silent = {(a, b) for a, b in links if is_silent(a, b) or is_silent(b, a)}
        return set() if silent and self._goes_around(alive, silent) else silent

    def _links_among(self, aps: set[int]) -> list[Edge]:
        schedule = self.latest.plan.schedule
        return [(a, b) for a, b in schedule.edges + schedule.spare_edges if a in aps and b in aps]

    def _goes_around(self, alive: set[int], silent: set[Edge]) -> bool:
        """Whether the tracker can still join these APs, by its spare edges."""
        graph = nx.empty_graph(alive)
        graph.add_edges_from(set(self._links_among(alive)) - silent)
        return bool(self.latest.plan.schedule.spare_edges) and nx.is_connected(graph)

    def _waited(self, slot: int, alive: set[int]) -> int:
        """The slots for which these APs have all been there, under the latest plan."""
        return slot - max(self._since, *(self._joined[ap] for ap in alive))

    def _weigh_links(self, slot: int, alive: set[int]) -> Change | None:
        """Begins a survey where one is needed, and ends it."""
        plan = self.latest.plan
        waited = self._waited(slot, alive)
        if waited < JUDGED_FRAMES * plan.frame_slots or waited % plan.frame_slots:
            return None
        self._links.judge(self._links_among(alive), slot - JUDGED_FRAMES * plan.frame_slots)
        # In a survey, any path will do: there is no better one to wait for.
        joined = len(self._links.groups(alive, 0 if self._before_survey else GOOD_SNR)) == 1
        if not joined and waited < _judging_slots(plan):
            return None
        self._judged |= alive
        if before := self._before_survey:
            self._before_survey, self._members = None, alive
            self._dead_links = {edge for edge, snr in self._links.snrs.items() if not snr}
            change = self._switch(slot, self._design(before))
            self._graph_slot = change.slot
            return change
        return None if joined else self._begin_survey(slot, alive)

    def _begin_survey(self, slot: int, alive: set[int]) -> Change | None:
        if not 2 < len(alive) <= _MOST_SURVEYED_APS:
            return None
        plan = self.latest.plan
        self._before_survey, self._members = plan.schedule, alive
        pairs = tuple(itertools.combinations(sorted(alive), 2))
        survey = design_schedule(
            plan.design, plan.briefing, pairs, in_step=self._in_step, survey=True
        )
        return self._switch(slot, survey)

    def _await_step(self, slot: int, alive: set[int], waited: int) -> Change | None:
        """Has the APs send at once when their pilots come on time, on the best links so far."""
        plan = self.latest.plan
        if waited % plan.frame_slots:
            return None
        since = slot - _STEP_FRAMES * plan.frame_slots
        self._links.judge(self._links_among(alive), since, _STEP_PILOTS)
        if waited >= _ranging_slots(plan):
            ready = len(self._links.groups(alive)) < len(alive)
        else:
            everyone = alive >= self._members or waited >= JUDGED_FRAMES * plan.frame_slots
            ready = everyone and len(self._links.groups(alive)) == 1
        if not ready:
            return None
        edges, strengths = plan.edges, None
        if self._chooses:
            strengths = self._links.strengths()
            edges = edges_across(plan.design, strengths, self._members, edges)
            if len(self._links.groups(alive, GOOD_SNR)) == 1:
                self._judged |= alive
        self._in_step = True
        change = self._switch(
            slot, design_schedule(plan.design, plan.briefing, edges, strengths, in_step=True)
        )
        self._graph_slot = change.slot
        return change

    def _has_lost_step(self, slot: int) -> bool:
        """Whether no pilot comes on time any more, as when all APs have started again."""
        if not (self._in_step and starts_in_turns(self._plan)):
            return False
        return slot > max([self._since, *self._sent.values()]) + _RANGING_SLOTS

    def _senders(self) -> set[int]:
        """All APs while the first plan holds, which nothing could better."""
        if self.latest.plan.schedule is self._plan.schedule:
            return set(range(self._plan.aps))
        return {each.tx for slot in self.latest.plan.schedule.frame for each in slot.pilots}

    def _start_again(self, slot: int) -> Change:
        self._in_step, self._before_survey = False, None
        self._members, self._judged, self._dead_links = set(range(self._plan.aps)), set(), set()
        return self._switch(slot, self._plan.schedule)

    def _review(self, slot: int) -> Change | None:
        if slot < self.latest.slot or slot < self._started + _SILENCE_SLOTS:
            return None
        alive = self._alive(slot)
        if len(alive) < 2:
            self._since = slot
            # Its UEs, and the APs that come back, need its pilots.
            return self._start_again(slot) if alive - self._senders() else None
        if self._has_lost_step(slot):
            return self._start_again(slot)
        if self._before_survey:
            return self._weigh_links(slot, alive)
        if not self._in_step:
            waited = self._waited(slot, alive)
            change = self._await_step(slot, alive, waited)
            if change or waited < _ranging_slots(self.latest.plan):
                return change
        weighing = self._chooses and not alive <= self._judged
        if weighing and alive <= self._members and (change := self._weigh_links(slot, alive)):
            return change
        schedule = self.latest.plan.schedule
        members, newcomers = alive, False
        if not self._sounded and alive < self._members and self._goes_around(alive, set()):
            members = self._members  # it costs nothing to keep a place for those that are away
        if self._sounded:
            members = {ap for ap in alive if self._is_sounded(ap, len(alive) - 1)}
            members |= alive & self._members if schedule.edges else set()
            newcomers = members != alive
            if len(members) < 2 or (newcomers and not schedule.edges):
                return None

        silent = set() if weighing else self._silent_links(alive) - self._dead_links
        if silent and self._chooses and (change := self._begin_survey(slot, alive)):
            return change
        cycle = self._plan.design.sounding_period_slots * len(schedule.soundings)
        due = self._sounded and (
            not schedule.edges
            or (slot >= self.latest.slot + cycle and not self._plan.design.link_doppler_hz)
            or newcomers != (schedule.sounding_period == _HURRIED_PERIOD)
        )
        if members == self._members and not silent and not due:
            return None
        members &= alive
        joined = members - self._members
        self._dead_links = {edge for edge in self._dead_links | silent if not joined & set(edge)}
        self._members = members

        schedule = self._design(schedule)
        if newcomers:
            schedule = dataclasses.replace(schedule, sounding_period=_HURRIED_PERIOD)
        return self._switch(slot, schedule)

    def _switch(self, slot: int, schedule: Schedule) -> Change:
        plan = self._plan._rescheduled(schedule)
        self._since = self._plan.switch_to(plan, slot + lead_slots(plan, self._lockstep))
        self.latest = Change(plan, self._since)
        return self.latest

    def _design(self, present: Schedule) -> Schedule:
        told = self._plan.briefing
        if self._sounded:
            channels, compensation = self._sounded.estimate()
            told = dataclasses.replace(told, channels=channels, tx_compensation=compensation)
        strengths = self._links.strengths() if self._chooses else told.channels.strengths
        edges = regraph(self._plan.design, strengths, self._members, self._dead_links, present)
        return design_schedule(self._plan.design, told, edges, strengths, self._in_step)
