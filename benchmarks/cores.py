# SPDX-License-Identifier: GPL-3.0-or-later
"""A large network's precoder and combiner, on two cores against one."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import pmt
from gnuradio import blocks, gr
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.streams import vector_size
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure, Unavailable
from gnuradio.tddcal.cli.benchmarks.grids import noise, symbols_of
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario.wideband import period_of

from . import inputs
from .timing import seconds

_SIZE = (16, 12, 20)  # APs, UEs and MHz

# Puts a block with all the messages of some slots into a flowgraph. Its outputs are left open.
Feed = Callable[[gr.top_block, Plan, int], gr.block]


def fed_precoder(top: gr.top_block, plan: Plan, slots: int) -> gr.block:
    precoder = _native.joint_precoder(plan, mute_unlocked=False)
    for message in inputs.corrections(plan, slots):
        precoder._post(pmt.intern("corrections"), message)
    for message in inputs.uplink_reports(plan, slots, 0):
        precoder._post(pmt.intern("estimates"), message)
    elements = len(symbols_of(plan, Kind.DOWNLINK)) * period_of(plan.scenario).subcarriers
    for ue, grid in enumerate(noise(plan.ues, elements)):
        top.connect(inputs.pdu_source([inputs.pdu_of(grid)] * slots, ends=True), (precoder, ue))
    return precoder


def fed_combiner(top: gr.top_block, plan: Plan, slots: int) -> gr.block:
    combiner = _native.joint_combiner(plan)
    for message in inputs.uplink_reports(plan, slots, len(symbols_of(plan, Kind.UPLINK))):
        combiner._post(pmt.intern("uplink"), message)
    combiner._post(pmt.intern("system"), inputs.DONE)
    return combiner


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """For this thread, and those that it starts."""
    allowed = os.sched_getaffinity(0)
    if len(allowed) < count:
        raise Unavailable(f"needs {count} cores")
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _period_ms(feed: Feed, plan: Plan, slots: int, cores: int) -> float:
    top = gr.top_block("bench")
    block, sink = feed(top, plan, slots), blocks.null_sink(vector_size(1))
    for port in range(block.output_signature().max_streams()):
        top.connect((block, port), (sink, port))
    with on_cores(cores):
        top.start()
    while not (before := block.nitems_written(0)):  # it takes in all the messages first
        time.sleep(1e-3)
    spent = seconds(top.wait)
    return 1e3 * spent / slots / (1 - before / block.nitems_written(0))


def cases(scale: float) -> list[Case]:
    def sides(feed: Feed) -> tuple[Measure, Measure]:
        with on_cores(2):
            period_ms = partial(_period_ms, feed, inputs.nr_plan(*_SIZE), int(40 + 40 * scale))
        return partial(period_ms, 2), partial(period_ms, 1)

    return [
        Case(
            "{}, {} x {} at {} MHz, on two cores".format(name, *_SIZE),
            "one core",
            "ms",
            partial(sides, feed),
            inverted=True,
        )
        for name, feed in (("Precoder", fed_precoder), ("Combiner", fed_combiner))
    ]
