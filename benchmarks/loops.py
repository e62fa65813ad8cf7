# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole evaluations and closed loops."""

from functools import partial

from gnuradio.tddcal.analysis.one_drop import evaluate_plan
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.running.simulation import simulate
from gnuradio.tddcal.scenario import Scenario, load_scenario

from .reference_loops import evaluate_reference, simulate_reference
from .timing import seconds


def _evaluation(frames: int) -> tuple[Measure, Measure]:
    plan = Plan(load_scenario(aps=32, frames=frames))
    return lambda: 1e3 * seconds(partial(evaluate_plan, plan)), lambda: 1e3 * seconds(
        partial(evaluate_reference, plan)
    )


def _slot_us(scenario: Scenario) -> float:
    """With the set-up."""
    return seconds(partial(simulate, scenario)) / scenario.slots * 1e6


def _paper_loop(slots: int) -> tuple[Measure, Measure]:
    scenario = load_scenario(slots=slots)
    return partial(_slot_us, scenario), lambda: seconds(
        lambda: simulate_reference(Plan(scenario))
    ) / slots * 1e6


def cases(scale: float) -> list[Case]:
    slots = int(5000 * scale)
    return [
        Case(
            "Evaluate one drop, 32 APs",
            "NumPy",
            "ms",
            partial(_evaluation, int(1000 * scale)),
            5,
            inverted=True,
        ),
        Case(
            "Closed loop, paper preset",
            "NumPy",
            "µs",
            partial(_paper_loop, slots),
            2,
            inverted=True,
        ),
    ]
