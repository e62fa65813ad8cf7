# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that a capture lost with no mark, found by where its pilots went, and made a gap."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ...blocks.coordination.durations import startup_slots
from ...design.plan import starts_in_sequence
from ...errors import warn
from ...plan import Plan
from .captures import LONGEST_SILENCE_SECONDS, Capture
from .pilot_search import cycle_slots, heard_pilots, signed
from .pilot_trail import WANDER_SAMPLES, PilotTrail, Stretch, lag_between, trim_samples

_ABRUPT_FRAMES = 4  # within which no path fades, so that a step of one sample is a drop
_SILENT_FRAMES = 16  # after which pilots in a new place may be an AP's that has started again

Plans = Sequence[tuple[int, Plan]]  # each with the slot from which it holds


@dataclass(frozen=True)
class Slip:
    """From a place in a capture on, the pilots come early by some samples."""

    ap: int
    file: str
    samples: int
    after_sample: int  # as the file counts them; the place is somewhere between these two
    before_sample: int
    tolerance_samples: int  # by which APs with no shared clock trim their timing
    ambiguity_samples: int | None  # the pilots would look the same with this many more missing


class Slips(NamedTuple):
    drops: list[Slip]
    timing_steps: list[Slip]  # that the APs themselves may have made


class _Step(NamedTuple):
    begin: int
    end: int
    samples: int
    is_at_start: bool
    is_marked: bool  # by a gap that counts an earlier drop too


def _trails(plans: Plans, ap: int, capture: Capture) -> list[PilotTrail]:
    """One for each way in which the plans place the pilots that an AP hears."""
    starts = [slot for slot, _ in plans]
    layouts = [
        (plan.frame_slots, *((each.place, each.pilot.tx) for each in heard_pilots(plan, ap)))
        for _, plan in plans
    ]

    def trail(layout: object, plan: Plan) -> PilotTrail:
        return PilotTrail(
            plan,
            ap,
            capture,
            lambda slot: layouts[max(bisect_right(starts, slot) - 1, 0)] == layout,
        )

    return [trail(each, plans[layouts.index(each)][1]) for each in dict.fromkeys(layouts)]


class _SlipFinder:
    """Of one AP's capture."""

    def __init__(self, plans: Plans, ap: int, capture: Capture) -> None:
        plan = plans[0][1]
        self._plan, self._ap, self._capture = plan, ap, capture
        self._frame = plan.frame_slots * plan.slot_samples
        self._cycle = cycle_slots(plan) * plan.slot_samples
        self._longest = LONGEST_SILENCE_SECONDS * plan.sample_rate
        # With plain pilots, APs do not move their bursts.
        self._widest_move = plan.slot_samples // 4 if plan.scenario.pilot_period else 0
        self._starting = startup_slots(plan, lockstep=False) * plan.slot_samples
        if len(plans) == 1 and (starts_in_sequence(plan) or plan.briefing.must_sound):
            # A plan that is not known here may have put the pilots anywhere in the frame.
            self._widest_move, self._starting = self._frame, capture.length
        self._steps: list[_Step] = []
        trails = _trails(plans, ap, capture)
        started: int | None = None
        for run in capture.runs():
            stretches = [
                each for trail in trails for each in trail.stretches(run[0].time, run[-1].end)
            ]
            for a, b in pairwise(sorted(stretches, key=lambda each: each.begin)):
                started = a.begin if started is None else started
                if step := self._step(a, b, a.end - started):
                    self._steps.append(step)
                    if b.begin - a.end > _SILENT_FRAMES * self._frame:
                        started = b.begin

    def _step(self, a: Stretch, b: Stretch, heard_for: int) -> _Step | None:
        """None if the pilots have only wandered."""
        capture, margin = self._capture, max(self._plan.scenario.delay_margin, WANDER_SAMPLES)
        early = signed(a.origin - b.origin - lag_between(a.tail, b.head), self._cycle)
        is_abrupt = b.begin - a.end < _ABRUPT_FRAMES * self._frame
        noticed = trim_samples(self._plan) if is_abrupt else WANDER_SAMPLES
        if not a.tail.keys() & b.head.keys():  # other links have other delays
            noticed = margin
        marked = b.begin - a.end - (capture.stored_before(b.begin) - capture.stored_before(a.end))
        is_marked = -marked <= early < -noticed and any(step.samples > 0 for step in self._steps)
        if not is_marked and -margin <= early <= noticed:
            return None
        if not is_marked and early < -self._widest_move:
            early += self._cycle
        if early > self._longest:
            warn(
                f"{capture.path}: after sample {capture.stored_before(a.end)}, its pilots jump to"
                " a time that no dropped samples explain; did the APs start again?"
            )
            return None
        is_at_start = heard_for < self._starting and early <= self._widest_move
        end = max(a.end, b.begin)
        return _Step(min(a.end, end + early), end, early, is_at_start, is_marked)

    @property
    def length(self) -> int:
        """Of the capture, with what it has dropped."""
        dropped = (step.samples for step in self._steps if not step.is_at_start)
        return self._capture.length + sum(dropped)

    def reach(self, length: int) -> None:
        """Pilots repeat. If whole cycles more give it this length to the sample, they were lost."""
        cycles, rest = divmod(length - self.length, self._cycle)
        steps = [step for step in self._steps if not step.is_at_start]
        if rest or not cycles or not steps:
            return
        if len(steps) == 1:
            longer = steps[0]._replace(samples=steps[0].samples + cycles * self._cycle)
            self._steps[self._steps.index(steps[0])] = longer
        else:
            warn(
                f"{self._capture.path}: seems to lack {cycles * self._cycle} more samples, and the"
                " pilots cannot tell at which drop; from there on it is out of step with the others"
            )

    def mend(self, found: Slips) -> None:
        """Open the gaps, and add each to `found`."""
        capture = self._capture
        for step in (each for each in self._steps if not each.is_marked):
            is_drop = step.samples > 0 and not step.is_at_start
            (found.drops if is_drop else found.timing_steps).append(
                Slip(
                    ap=self._ap,
                    file=str(capture.path),
                    samples=step.samples,
                    after_sample=capture.stored_before(step.begin),
                    before_sample=capture.stored_before(step.end),
                    tolerance_samples=trim_samples(self._plan),
                    ambiguity_samples=None if self._cycle > self._longest else self._cycle,
                )
            )
        for step in reversed(self._steps):
            capture.open_gap(step.begin, step.end, step.samples)


def mend_slips(plans: Plans, captures: list[Capture]) -> Slips:
    # The captures' slots count only as far as their pilots do, and so reach no plan beyond that.
    plans = [plans[0], *(each for each in plans[1:] if each[0] < cycle_slots(plans[0][1]))]
    finders = [_SlipFinder(plans, ap, capture) for ap, capture in enumerate(captures)]
    longest, found = max(finder.length for finder in finders), Slips([], [])
    began_together = len({(each.first_index, each.first_seconds) for each in captures}) == 1
    for finder in finders:
        if began_together:
            finder.reach(longest)
        finder.mend(found)
    return found
