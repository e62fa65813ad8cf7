# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio preset in a world, in lockstep, with the gain check that `tddcal radio` makes."""

from types import SimpleNamespace

import numpy as np

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.coordination.durations import startup_slots
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.watching import run_watched


class probing_network(tddcal.simulated_network):
    _probes = True


def run_room(slots=1000, **fields):
    """The figures after the start-up, but for `overconfident_share` and `lock_slot`."""
    plan = tddcal.Plan(tddcal.load_scenario("radio", **fields))
    warmup = plan.settling_slots + startup_slots(plan)
    top, meter = gr.top_block(), _native.gain_meter(plan)
    network = probing_network(plan, warmup + slots, warmup, tags=False)
    errors = blocks.vector_sink_f(plan.aps)
    top.connect(
        blocks.null_source(gr.sizeof_gr_complex), network, blocks.null_sink(gr.sizeof_gr_complex)
    )
    top.connect((network, 1), errors)
    numbered = blocks.stream_to_tagged_stream(
        gr.sizeof_gr_complex, 1, warmup, "tdd_slot"
    )  # a first tag of `warmup`
    network.connect(
        (network.air, plan.aps),
        blocks.skiphead(gr.sizeof_gr_complex, warmup * plan.slot_samples),
        numbered,
        meter,
    )
    run_watched(top, lambda: True, [network.air, network.monitor], batch=True)
    release(*network.aps, network.central)
    monitor = network.monitor
    return SimpleNamespace(
        error_deg=np.degrees(monitor.error_rms()),
        stated_deg=np.degrees(monitor.predicted_rms()),
        lock_slot=monitor.lock_slot(),
        locked_share=monitor.locked_share(),
        overconfident_share=monitor.overconfident_share(),
        timing=monitor.timing_rms(),
        gain=meter.take_verdict()[1],
        errors_deg=np.reshape(errors.data(), (-1, plan.aps)),
    )
