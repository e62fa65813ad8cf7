# SPDX-License-Identifier: GPL-3.0-or-later
"""How many slots each stage of a network's start, and a change of its plan, may take."""

from ..._native import min_fitted_samples
from ...design import BasePlan
from ...scenario.design import DEDICATED
from .measured_links import JUDGED_FRAMES
from .soundings import STARTUP_ROUNDS

MOST_SURVEYED_APS = 32  # the tracker follows every pair while a survey lasts
_RANGING_SLOTS, _RANGING_FRAMES = 50, 30
_BUFFERED_SAMPLES = 8192  # in a stream buffer of GNU Radio's default size


def lead_slots(plan: BasePlan, lockstep: bool) -> int:
    """How far ahead a change must lie for no block to have reached it."""
    s = plan.design
    if lockstep:  # framers run ahead of the air by two buffers, and links by a round trip
        buffered = 3 * _BUFFERED_SAMPLES // (s.slot_samples * min(s.ues, 2))
        return s.latency_slots + max(8 + buffered, 2 * s.latency_slots * s.waveform.has_grids)
    return s.latency_slots + 6 + int(s.lead_time_s * s.sample_rate / s.slot_samples)


def ranging_slots(plan: BasePlan) -> int:
    """How long APs take to find their front ends' delays."""
    return _RANGING_SLOTS + _RANGING_FRAMES * plan.frame_slots if plan.design.pilot_period else 0


def startup_slots(plan: BasePlan, lockstep: bool = True) -> int:
    """How long APs take to find their front ends' delays, and to sound their channels."""
    rounds = STARTUP_ROUNDS * len(plan.schedule.soundings) * plan.schedule.sounding_period
    return ranging_slots(plan) + (rounds + lead_slots(plan, lockstep) if rounds else 0)


def judging_slots(plan: BasePlan) -> int:
    """After which a link that is not heard is no link."""
    return max(ranging_slots(plan), JUDGED_FRAMES * plan.frame_slots)


def has_a_choice_of_links(plan: BasePlan) -> bool:
    """Whether the graph is to come from the pilots that are heard in the run."""
    s, prior = plan.design, plan.briefing
    free = s.graph == "tree" and not s.edges and s.schedule not in (*DEDICATED, "unbroken")
    measures = s.pilot_samples >= min_fitted_samples and not (prior.knows_links or prior.must_sound)
    return free and measures and plan.aps > 2


def survey_slots(plan: BasePlan) -> int:
    """How long it may take to find the links weak, to survey them, and to change to the best."""
    if not has_a_choice_of_links(plan) or plan.aps > MOST_SURVEYED_APS:
        return 0
    cuts = (plan.aps - 1).bit_length()  # the frame of a survey is that many times as long
    return cuts * judging_slots(plan) + 2 * lead_slots(plan, lockstep=True)
