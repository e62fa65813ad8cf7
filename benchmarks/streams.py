# SPDX-License-Identifier: GPL-3.0-or-later
"""The narrowband precoder, against a stock block."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import pmt
from gnuradio import blocks, gr
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.streams import vector_size
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario import load_scenario
from gnuradio.tddcal.world.randomness import complex_normal


def _free_rate(duration: float, connect: Callable[[gr.top_block], gr.block]) -> float:
    """Of a block between null sources and sinks, with no head to share the cores with."""
    top = gr.top_block("bench")
    block = connect(top)
    top.start()
    time.sleep(duration / 5)
    start, first = time.perf_counter(), block.nitems_written(0)
    time.sleep(duration)
    rate = (block.nitems_written(0) - first) / (time.perf_counter() - start)
    top.stop()
    top.wait()
    return float(rate / 1e6)


def _precoder(duration: float) -> tuple[Measure, Measure]:
    # Nearly all downlink, since the precoder rests outside it and its peer does not.
    plan = Plan(load_scenario(slot_samples=1000, downlink_samples=978))
    channel = complex_normal(np.random.default_rng(0), (plan.antennas, plan.ues))
    estimate = pmt.to_pmt({"slot": 0, "channel": channel.T.ravel()})

    def ours(top: gr.top_block) -> gr.block:
        precoder = _native.precoder(plan, 0, lockstep=False)  # solves anew in every slot
        precoder._post(pmt.intern("estimates"), estimate)
        source = blocks.null_source(vector_size(plan.ues))
        top.connect(source, precoder, blocks.null_sink(vector_size(plan.antennas)))
        return precoder

    def theirs(top: gr.top_block) -> gr.block:
        matrix = blocks.multiply_matrix_cc(channel.tolist(), gr.TPP_DONT)
        source, sink = blocks.null_source(vector_size(1)), blocks.null_sink(vector_size(1))
        for ue in range(plan.ues):
            top.connect(source, (matrix, ue))
        for antenna in range(plan.antennas):
            top.connect((matrix, antenna), (sink, antenna))
        return matrix

    return partial(_free_rate, duration, ours), partial(_free_rate, duration, theirs)


def cases(scale: float) -> list[Case]:
    # Where the kernel puts the threads decides much, so many short runs tell more than a few.
    sides, repeats = partial(_precoder, 0.15), 3 if scale == 1 else 1
    return [Case("Precoder, 64 × 10", "multiply_matrix_cc", "MS/s", sides, repeats=repeats)]
