# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP sink goes on reporting after its flowgraph has gone, and must find its subscribers."""

import gc
from contextlib import closing

import pytest
from helpers import make_plan

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.radio.devices import ready_radios

pytestmark = pytest.mark.virtual

PORT = pmt.intern("async_msgs")
REPORT = pmt.to_pmt({"event_code": "burst_ack"})


def run_and_free(plan, radio):
    top, ap = gr.top_block(), tddcal.radio_access_point(plan, 0)
    top.connect(blocks.null_source(gr.sizeof_gr_complex), ap)
    for antenna in range(plan.antennas):
        top.connect((radio.source, antenna), (ap, 1 + antenna))
        top.connect((ap, antenna), (radio.sink, antenna))
    top.msg_connect(radio.sink, "async_msgs", ap, "async_msgs")
    top.start()
    top.stop()
    top.wait()
    top.disconnect_all()
    release(ap)


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_sink_can_report_to_flowgraphs_that_have_gone_and_collects_none(antennas):
    scenario = tddcal.load_scenario("radio", antennas=antennas)
    plan = make_plan("radio", antennas=antennas)
    with closing(tddcal.VirtualAir(scenario)) as air:
        (radio,) = ready_radios(plan, [(air.device(0), antennas)])
        for _ in range(3):
            run_and_free(plan, radio)
            gc.collect()
            radio.sink.message_port_pub(PORT, REPORT)  # raises if a subscriber has been freed
            assert pmt.length(radio.sink.message_subscribers(PORT)) == 1
