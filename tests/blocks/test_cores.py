# SPDX-License-Identifier: GPL-3.0-or-later
"""A large network's precoder and combiner share their work among the cores."""

import os

import numpy as np
import pytest
from helpers import tags_of

from benchmarks.cores import fed_combiner, fed_precoder, on_cores
from benchmarks.inputs import nr_plan
from gnuradio import blocks, gr

SLOTS = 6


def outputs(feed, plan, cores):
    top = gr.top_block()
    block = feed(top, plan, SLOTS)
    sinks = [blocks.vector_sink_c() for _ in range(block.output_signature().max_streams())]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    with on_cores(cores):
        top.run()
    end, slot = tags_of(sinks[0], "tdd_slot")[SLOTS - 1]
    assert slot == SLOTS - 1
    return np.array([sink.data() for sink in sinks])[:, :end]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize("feed", [fed_precoder, fed_combiner])
def test_two_cores_give_the_same_bits_as_one(feed):
    plan = nr_plan(12, 8, 20)
    alone = outputs(feed, plan, 1)
    assert np.mean(alone != 0) > 0.7
    assert np.array_equal(outputs(feed, plan, 2), alone)
