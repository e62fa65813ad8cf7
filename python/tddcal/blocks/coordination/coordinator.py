# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans anew when links prove weak or die, APs come and go, or the soundings tell more."""

import itertools
from enum import Enum, auto
from typing import NamedTuple

from ..._native import report_watch, silence_slots, watch_event, watch_news
from ...design import BasePlan, Schedule, design_schedule
from ...design.graph import Edge
from ...design.plan import starts_in_sequence
from .durations import (
    MOST_SURVEYED_APS,
    has_a_choice_of_links,
    judging_slots,
    lead_slots,
    ranging_slots,
)
from .link_faults import failed_links, goes_around, links_among, links_to_watch
from .measured_links import GOOD_SNR, JUDGED_FRAMES, MeasuredLinks
from .regraph import edges_across, regraph
from .soundings import Soundings, hurried

_STEP_PILOTS, _STEP_FRAMES = 3, 4  # a link is in step if so many came on time in so many frames
_LOST_STEP_SLOTS = 50  # with no pilot on time


class Change(NamedTuple):
    plan: BasePlan
    slot: int


class State(Enum):
    ALIGNING = auto()  # pilots that are to be simultaneous go one by one, until they come on time
    TRACKING = auto()  # the plan changes only for the sake of an AP, a link or the soundings
    SURVEYING = auto()  # every pair is measured, and then the strongest make the graph


class _Interrupted(NamedTuple):
    """By a survey."""

    state: State
    schedule: Schedule


class Coordinator:
    """Follows the APs' reports, which go to `watch`, and switches `plan` to new ones.

    A plan that was not told its links starts on a graph that assumes them all alike. It stays if
    the links that it measures are good and join all APs.

        ALIGNING  -> TRACKING   when the APs are in step; most plans start there
        either    -> SURVEYING  when the graph's links are weak, or an AP is cut off; and back
        any       -> ALIGNING   when the step is lost, or the last AP left sends no pilots

    In lockstep it decides from whole slots only, so that a simulation repeats exactly.
    """

    _interrupted: _Interrupted

    def __init__(self, plan: BasePlan, lockstep: bool) -> None:
        self._plan = plan
        self._lockstep = lockstep
        self._chooses_links = has_a_choice_of_links(plan)
        self.watch = report_watch(plan.aps, lockstep)
        self._begin()

    def _begin(self) -> None:
        plan = self._plan
        self.latest = Change(plan, 0)
        self._links = MeasuredLinks(plan.design, self.watch)
        self._soundings = Soundings(plan, self.watch) if plan.briefing.must_sound else None
        self._first_slot: int | None = None  # of the reports
        self._since = 0  # from when the links of the latest plan could be heard
        self._graph_slot = 0
        self._assume_all(State.ALIGNING if starts_in_sequence(plan) else State.TRACKING)

    def _assume_all(self, state: State) -> None:
        """That every AP and every link is there, as the first plan does."""
        self.state = state
        self._members = set(range(self._plan.aps))
        self._judged: set[int] = set()  # the APs whose links have been weighed
        self._dead_links: set[Edge] = set()

    def follow_news(self) -> Change | None:
        change = None
        while news := self.watch.take_news():
            if news.what == watch_event.moved_back:  # the APs are on the first plan again
                self._begin()
                self._plan._recount(news.slot)
                change = self._switch(news.slot, self._plan.schedule)
            elif news.what == watch_event.moved_on:
                self._first_slot, self._links = None, MeasuredLinks(self._plan.design, self.watch)
            else:
                change = self._close(news) or change
        return change

    @property
    def graph_slot(self) -> int | None:
        """From which the graph that was chosen at the start holds; None while that is open."""
        is_chosen = self._judged or not self._chooses_links
        return self._graph_slot if self.state is State.TRACKING and is_chosen else None

    @property
    def _schedule(self) -> Schedule:
        return self.latest.plan.schedule

    @property
    def _in_step(self) -> bool:
        state = self._interrupted.state if self.state is State.SURVEYING else self.state
        return state is State.TRACKING

    def _close(self, news: watch_news) -> Change | None:
        slot = news.slot
        if self._first_slot is None:
            self._first_slot = self._since = slot
        for sounding in news.soundings:
            if self._soundings and sounding.slot >= self.latest.slot:
                self._soundings.note(sounding, self._schedule)
        if slot < max(self.latest.slot, self._first_slot + silence_slots):
            return None
        alive = self.watch.alive(slot)
        # Only then does the passing of time alone decide nothing.
        is_settled = self.state is State.TRACKING and not (self._soundings or self._weighs(alive))
        change = self._review(slot, alive)
        if is_settled and len(alive) > 1 and not change:
            self.watch.rest(slot, links_to_watch(self.latest.plan, self._since, alive))
        return change

    def _weighs(self, alive: set[int]) -> bool:
        return self._chooses_links and not alive <= self._judged

    def _review(self, slot: int, alive: set[int]) -> Change | None:
        if len(alive) < 2:
            self._since = slot
            # Its UEs, and the APs that come back, need its pilots.
            return self._start_again(slot) if alive - self._senders() else None
        if self._has_lost_step(slot):
            return self._start_again(slot)
        match self.state:
            case State.ALIGNING:
                return self._align(slot, alive)
            case State.TRACKING:
                return self._track(slot, alive)
            case State.SURVEYING:
                return self._survey(slot, alive)

    def _align(self, slot: int, alive: set[int]) -> Change | None:
        plan, waited = self.latest.plan, self._waited(slot, alive)
        is_overdue = waited >= ranging_slots(plan)
        if waited % plan.frame_slots == 0:
            since = slot - _STEP_FRAMES * plan.frame_slots
            self._links.judge(links_among(plan.schedule, alive), since, _STEP_PILOTS)
            groups = len(self._links.groups(alive))
            everyone = alive >= self._members or waited >= JUDGED_FRAMES * plan.frame_slots
            if (groups < len(alive)) if is_overdue else (everyone and groups == 1):
                return self._begin_tracking(slot, alive)
        return self._track(slot, alive) if is_overdue else None

    def _track(self, slot: int, alive: set[int]) -> Change | None:
        weighing = self._weighs(alive)
        if weighing and alive <= self._members and (change := self._weigh(slot, alive)):
            return change
        schedule, members = self._schedule, self._members_of(alive)
        has_newcomers = bool(alive - members)
        if len(members) < 2 or (has_newcomers and not schedule.edges):
            return None
        failed = set() if weighing else self._newly_failed(alive)
        if failed and self._chooses_links and (change := self._begin_survey(slot, alive)):
            return change
        is_due = self._soundings and self._soundings.call_for_a_plan(
            schedule, slot - self.latest.slot, has_newcomers
        )
        if members == self._members and not failed and not is_due:
            return None
        members = members & alive
        joined = members - self._members
        self._dead_links = {edge for edge in self._dead_links | failed if not joined & set(edge)}
        self._members = members
        schedule = self._redesign(schedule)
        return self._switch(slot, hurried(schedule) if has_newcomers else schedule)

    def _survey(self, slot: int, alive: set[int]) -> Change | None:
        # Any path will do: there is no better one to wait for.
        if self._are_joined(slot, alive, least_snr=0) is None:
            return None
        self.state, self._members = self._interrupted.state, alive
        self._judged |= alive
        self._dead_links = {edge for edge, snr in self._links.snrs.items() if not snr}
        return self._switch_graph(slot, self._redesign(self._interrupted.schedule))

    def _start_again(self, slot: int) -> Change:
        self._assume_all(State.ALIGNING)
        return self._switch(slot, self._plan.schedule)

    def _begin_tracking(self, slot: int, alive: set[int]) -> Change:
        """Has the APs send at once, on the best links so far."""
        plan = self.latest.plan
        edges, strengths = plan.edges, None
        if self._chooses_links:
            strengths = self._links.strengths()
            edges = edges_across(plan.design, strengths, self._members, edges)
            if len(self._links.groups(alive, GOOD_SNR)) == 1:
                self._judged |= alive
        self.state = State.TRACKING
        return self._switch_graph(
            slot, design_schedule(plan.design, plan.briefing, edges, strengths, in_step=True)
        )

    def _begin_survey(self, slot: int, alive: set[int]) -> Change | None:
        if not 2 < len(alive) <= MOST_SURVEYED_APS:
            return None
        plan = self.latest.plan
        self._interrupted = _Interrupted(self.state, plan.schedule)
        self.state, self._members = State.SURVEYING, alive
        pairs = tuple(itertools.combinations(sorted(alive), 2))
        survey = design_schedule(
            plan.design, plan.briefing, pairs, in_step=self._in_step, survey=True
        )
        return self._switch(slot, survey)

    def _weigh(self, slot: int, alive: set[int]) -> Change | None:
        """Begins a survey if the graph's links prove weak."""
        if (are_joined := self._are_joined(slot, alive, GOOD_SNR)) is None:
            return None
        self._judged |= alive
        return None if are_joined else self._begin_survey(slot, alive)

    def _are_joined(self, slot: int, alive: set[int], least_snr: float) -> bool | None:
        """By links above an SNR; None while it is too early to tell."""
        plan, waited = self.latest.plan, self._waited(slot, alive)
        span = JUDGED_FRAMES * plan.frame_slots
        if waited < span or waited % plan.frame_slots:
            return None
        self._links.judge(links_among(plan.schedule, alive), slot - span)
        if len(self._links.groups(alive, least_snr)) == 1:
            return True
        return None if waited < judging_slots(plan) else False

    def _waited(self, slot: int, alive: set[int]) -> int:
        """The slots for which these APs have all been there, under the latest plan."""
        return slot - max(self._since, *(self.watch.joined(ap) or 0 for ap in alive))

    def _members_of(self, alive: set[int]) -> set[int]:
        """The APs that the plan should have a place for."""
        if self._soundings:
            stay = alive & self._members if self._schedule.edges else set()
            return stay | self._soundings.sounded(alive, self._schedule)
        if alive < self._members and goes_around(self._schedule, alive, set()):
            return self._members  # it costs nothing to keep a place for those that are away
        return alive

    def _newly_failed(self, alive: set[int]) -> set[Edge]:
        failed = failed_links(self.latest.plan, self._since, alive, self.watch)
        return failed - self._dead_links

    def _has_lost_step(self, slot: int) -> bool:
        """Whether no pilot comes on time any more, as when all APs have started again."""
        if not (self._in_step and starts_in_sequence(self._plan)):
            return False
        return slot > max(self._since, self.watch.last_pilot()) + _LOST_STEP_SLOTS

    def _senders(self) -> set[int]:
        """All APs while the first plan holds, which nothing could better."""
        if self._schedule is self._plan.schedule:
            return set(range(self._plan.aps))
        return {each.tx for slot in self._schedule.frame for each in slot.pilots}

    def _redesign(self, present: Schedule) -> Schedule:
        known = self._soundings.posterior() if self._soundings else self._plan.briefing
        strengths = self._links.strengths() if self._chooses_links else known.channels.strengths
        edges = regraph(self._plan.design, strengths, self._members, self._dead_links, present)
        return design_schedule(self._plan.design, known, edges, strengths, self._in_step)

    def _switch(self, slot: int, schedule: Schedule) -> Change:
        plan = self._plan._rescheduled(schedule)
        self._since = self._plan.switch_to(plan, slot + lead_slots(plan, self._lockstep))
        self.latest = Change(plan, self._since)
        return self.latest

    def _switch_graph(self, slot: int, schedule: Schedule) -> Change:
        change = self._switch(slot, schedule)
        self._graph_slot = change.slot
        return change
