# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole evaluations and closed loops."""

import threading
import time
from collections.abc import Sequence
from functools import partial

import numpy as np

import pmt
from gnuradio import gr

from ... import _native
from ...analysis.one_drop import evaluate_plan
from ...gift import Plan
from ...running.simulation import simulate
from ...scenario import Scenario, load_scenario
from .case import Case, Measure, seconds
from .reference_loops import evaluate_reference, simulate_reference


def _evaluation(frames: int) -> tuple[Measure, Measure]:
    plan = Plan(load_scenario(aps=32, frames=frames))
    return lambda: 1e3 * seconds(partial(evaluate_plan, plan)), lambda: 1e3 * seconds(
        partial(evaluate_reference, plan)
    )


def _slot_us(scenario: Scenario) -> float:
    """With the set-up."""
    return seconds(partial(simulate, scenario)) / scenario.slots * 1e6


def _radio_loop(slots: int) -> tuple[Measure, Measure]:
    scenario = load_scenario("radio", aps=4, slots=slots)
    return partial(_slot_us, scenario), lambda: scenario.slot_samples / scenario.sample_rate * 1e6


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
            "Closed loop, radio preset, 4 APs",
            "real time",
            "µs",
            partial(_radio_loop, 2 * slots),
            2,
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


class _stopwatch(gr.sync_block):
    """Gives every AP a slot, and waits for the corrections that it causes."""

    def __init__(self, plan: Plan, slots: int) -> None:
        super().__init__("stopwatch", None, [np.complex64])
        self.times: list[float] = []
        self._slots = slots
        self._slot = np.zeros(plan.slot_samples, np.complex64)
        for pilot in plan.schedule.frame[0].pilots:
            self._slot[pilot.start : pilot.start + len(pilot.sequence)] = pilot.sequence
        self._started = 0.0
        self.answered = threading.Event()
        self.answered.set()
        self.set_output_multiple(plan.slot_samples)

    def lap(self) -> None:
        self.times.append(time.perf_counter() - self._started)
        self.answered.set()

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if not self.answered.wait(10) or len(self.times) >= self._slots:
            return -1
        self.answered.clear()
        output_items[0][: len(self._slot)] = self._slot
        self._started = time.perf_counter()
        return len(self._slot)


class _finish_line(gr.basic_block):
    def __init__(self, watch: _stopwatch) -> None:
        super().__init__("finish_line", None, None)
        self._watch = watch
        self.message_port_register_in(pmt.intern("corrections"))
        self.set_msg_handler(pmt.intern("corrections"), self.cross)

    def cross(self, _: pmt.pmt_base) -> None:
        self._watch.lap()


def latency_us(slots: int) -> dict[str, float]:
    """Through the extractors and the tracker of four APs, with a Python block at either end."""
    plan = Plan(load_scenario("radio", aps=4))
    top, watch, tracker = gr.top_block("latency"), _stopwatch(plan, slots), _native.tracker(plan)
    for ap in range(plan.aps):
        extractor = _native.phase_extractor(plan, ap)
        top.connect(watch, extractor)
        top.msg_connect(extractor, "measurements", tracker, "measurements")
    finish = _finish_line(watch)
    top.msg_connect(tracker, "corrections", finish, "corrections")
    top.run()
    median, high = np.percentile(watch.times, [50, 99]) * 1e6
    return {"median": float(median), "p99": float(high)}
