# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network from its three public blocks alone, on an air of plain NumPy."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import make_plan, noise, reachable

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.blocks.streams import qpsk_source
from gnuradio.tddcal.design import BasePlan
from gnuradio.tddcal.design.prior import without_channels
from gnuradio.tddcal.oscillators import Oscillator
from gnuradio.tddcal.world import Drop

SLOTS = 60
TRUTHS = (tddcal.World, tddcal.Scenario, Drop)
NR = {"aps": 3, "bandwidth_mhz": 5, "sync": "shared"}


class Air(gr.sync_block):
    """Flat reciprocal links at about 26 dB. Each radio's two mixers have phases of their own."""

    def __init__(self, radios):
        super().__init__("air", [np.complex64] * radios, [np.complex64] * radios)
        random = np.random.default_rng(4)
        links = np.triu(20 * np.exp(2j * np.pi * random.random((radios, radios))), 1)
        sending, receiving = np.exp(2j * np.pi * random.random((2, radios)))
        self.gains = receiving[:, None] * (links + links.T) * sending
        self.noise = noise(radios, 100_003)

    def work(self, inputs, outputs):
        times = self.nitems_written(0) + np.arange(len(outputs[0]))
        heard = self.gains @ inputs + self.noise.take(times, axis=1, mode="wrap")
        for output, samples in zip(outputs, heard, strict=True):
            output[:] = samples
        return len(times)


def bits_of(plan, calibrates):
    top, air = gr.top_block(), Air(plan.aps + plan.ues)
    central = tddcal.central_node(plan, lockstep=True)
    aps = [tddcal.radio_access_point(plan, ap, lockstep=True) for ap in range(plan.aps)]
    ues = [tddcal.radio_ue(plan, ue, lockstep=True) for ue in range(plan.ues)]
    central.set_enabled(calibrates)
    for index, radio in enumerate(aps + ues):
        top.connect(radio, blocks.head(8, SLOTS * plan.slot_samples), (air, index))
        top.connect((air, index), (radio, 1))
    for index, ap in enumerate(aps):
        top.connect((central, index), ap)
        top.msg_connect(central, "corrections", ap, "corrections")
        for port in ("measurements", "estimates", "uplink"):
            top.msg_connect(ap, port, central, port)
    monitors = []
    for index, ue in enumerate(ues):
        down, up = (tddcal.grid_monitor(plan, index, each, SLOTS - 15) for each in (False, True))
        top.connect(qpsk_source(1, index), (central, index))
        top.connect((ue, 1), down)
        top.msg_connect(central, "sent", down, "sent")
        top.connect(qpsk_source(1, 10 + index), ue)
        top.connect((central, plan.aps + index), up)
        top.msg_connect(ue, "sent", up, "sent")
        monitors += [down, up]
    top.run()
    assert not any(isinstance(each, TRUTHS) for each in reachable([central, aps, ues]))
    release(central, *aps, *ues)
    figures = [monitor.figures() for monitor in monitors]
    return np.reshape([each.bits / each.elements for each in figures], (-1, 2)).T


def plan_without_a_world(**fields):
    design = tddcal.load_scenario("nr", **NR | fields).design
    return BasePlan(design, without_channels(design, [Oscillator(1e-10, 0, 0)] * design.aps))


def test_the_three_blocks_serve_ues_with_no_world_at_all():
    downlink, uplink = bits_of(plan_without_a_world(), calibrates=True)
    assert min(*downlink, *uplink) > 6
    downlink, _ = bits_of(plan_without_a_world(mute_unlocked=False), calibrates=False)
    assert downlink.sum() < 6


def test_they_keep_no_way_to_the_world_of_a_plan_that_has_one():
    plan = make_plan("nr", world="hall")
    made = [tddcal.central_node(plan), tddcal.radio_access_point(plan, 0), tddcal.radio_ue(plan, 0)]
    found = reachable(made)
    assert any(isinstance(each, BasePlan) for each in found)
    assert not any(isinstance(each, TRUTHS) for each in found)
    release(*made)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tddcal.radio_ue(make_plan("radio"), 0), "needs a wideband scenario"),
        (lambda: tddcal.radio_access_point(make_plan("radio"), 0, lockstep=True), "access_point"),
    ],
)
def test_a_narrowband_plan_is_refused_where_it_cannot_serve(make, cause):
    with pytest.raises(tddcal.InputError, match=cause):
        make()


def test_a_script_may_end_while_its_flowgraph_runs():
    script = """
from gnuradio import blocks, gr, tddcal
top = gr.top_block()
central = tddcal.central_node(tddcal.Plan(tddcal.load_scenario("radio", aps=3)))
top.msg_connect(central, "corrections", blocks.message_debug(), "store")
top.start()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert ended.returncode == 0, ended.stderr
