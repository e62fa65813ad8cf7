# SPDX-License-Identifier: GPL-3.0-or-later
"""A block whose `lockstep` is unset runs as its neighbours do, in whatever order they are made."""

from contextlib import closing

import numpy as np
import pytest
from helpers import make_plan

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.radio.network import RadioNetwork
from gnuradio.tddcal.running.simulated_air import air_for
from gnuradio.tddcal.running.wideband import network, traffic

SMALL = {"bandwidth_mhz": 5, "aps": 2, "ues": 1}


@pytest.mark.virtual
def test_a_channel_meter_and_packet_links_work_beside_radios(tmp_path, monkeypatch):
    monkeypatch.setattr(
        traffic,
        "link_end",
        lambda plan, ue, at_ue, *_: tddcal.packet_link(plan, ue, at_ue, fill_bytes=300),
    )
    scenario = tddcal.load_scenario("nr", traffic="packets", **SMALL)
    with closing(tddcal.VirtualAir(scenario)) as air:
        lab = RadioNetwork(scenario, air)
        meter, sink = (
            tddcal.channel_meter(lab.plan),
            tddcal.csi_sink(lab.plan, tmp_path / "csi.npz"),
        )
        lab.top.msg_connect(meter, "csi", sink, "csi")
        lab.top.msg_connect(lab.central.block, "corrections", meter, "corrections")
        for station in lab.aps:
            for port in ("estimates", "measurements"):
                lab.top.msg_connect(station.block, port, meter, port)
        links = lab.run(0.6).status.wideband.links
    assert np.load(tmp_path / "csi.npz")["locked"].all(axis=1).sum() > 100
    assert links.downlink.packets.received[0] > 100
    assert links.uplink.packets.received[0] > 100


def test_a_central_node_and_links_that_are_made_before_a_simulated_air_run_in_lockstep(monkeypatch):
    def received(is_told):
        plan = make_plan("nr", **SMALL)
        told = {"lockstep": True} if is_told else {}
        central = tddcal.central_node(plan, **told)
        near, far = (tddcal.packet_link(plan, 0, end, fill_bytes=300, **told) for end in (0, 1))
        monkeypatch.setattr(network, "central_node", lambda *_, **__: central)
        top, whole = gr.top_block(), tddcal.wideband_network(plan, 70, uplink=True)
        top.connect(near, whole, far, (whole, 1), near)
        top.run()
        release(whole, near, far)
        return [(end.status().received, end.status().downlink.sinr_db) for end in (near, far)]

    derived = received(is_told=False)
    assert derived == received(is_told=True)
    assert min(count for count, _ in derived) > 20


@pytest.mark.parametrize(
    ("neighbour", "waits"),
    [
        (lambda plan: None, True),
        (lambda plan: air_for(plan, 0), True),
        (lambda plan: tddcal.radio_access_point(plan, 0), False),
        (lambda plan: tddcal.tracker_link(plan, "tcp://127.0.0.1:0").stop(), False),
        (tddcal.central_node, False),
    ],
    ids=["none", "air", "radio", "tracker link", "central node"],
)
def test_only_in_lockstep_does_a_corrector_wait_for_feedback(neighbour, waits):
    plan = make_plan("radio")
    corrector, sink = tddcal.phase_corrector(plan, 0, timeout=0.05), blocks.vector_sink_c()
    neighbour(plan)
    top = gr.top_block()
    top.connect(blocks.vector_source_c([1] * 10 * plan.slot_samples), corrector, sink)
    top.run()
    assert ("no message on port 'corrections'" in corrector.error()) == waits
    assert len(sink.data()) // plan.slot_samples == (plan.design.latency_slots if waits else 10)
