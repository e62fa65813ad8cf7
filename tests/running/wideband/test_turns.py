# SPDX-License-Identifier: GPL-3.0-or-later
"""UEs that take turns: more of them than antennas, idle ones, and ones that come and go."""

import numpy as np
import pytest
from helpers import make_plan

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release

SMALL = {"bandwidth_mhz": 5, "world": "office", "aps": 3}


def carried(plan, slots, busy, prepare=lambda network: None, warmup=70):
    """The statuses of each link's central end and of its UE's; only the `busy` UEs have packets."""
    top, network = gr.top_block(), tddcal.wideband_network(plan, slots, uplink=True)
    links = []
    for ue in range(plan.ues):
        options = {"fill_bytes": 200 * (ue in busy), "warmup_slots": warmup}
        links.append([tddcal.packet_link(plan, ue, at_ue, **options) for at_ue in (False, True)])
        central, far = links[-1]
        top.connect(central, (network, ue), far, (network, plan.ues + ue), central)
    prepare(network)
    top.run()
    release(network, *np.ravel(links))
    return [[end.status() for end in link] for link in links]


def received(statuses):
    """(UEs, 2): the packets of the uplink, and of the downlink."""
    return np.array([[end.received for end in link] for link in statuses])


@pytest.mark.parametrize("traffic", ["packets", "elements"])
def test_more_ues_than_antennas_are_all_served_and_a_run_repeats(traffic):
    fields = SMALL | {"aps": 2, "ues": 5, "slots": 110, "warmup_slots": 70, "packet_bytes": 200}
    scenario = tddcal.load_scenario("nr", traffic=traffic, **fields)
    run = tddcal.simulate(scenario)
    for link in (run.downlink, run.uplink):
        assert link.bits_per_element > 7
        assert link.bits_per_ue.min() > 0.5 * link.bits_per_ue.mean()
        if link.packets:
            assert link.packets.goodput_bps.sum() > 0.3 * link.rate_bps
            assert link.packets.received.min() > 0 == link.packets.lost.sum()
    if traffic == "packets":
        assert tddcal.simulate(scenario).as_dict() == run.as_dict()


def test_idle_ues_keep_their_links_and_cost_a_busy_one_little():
    alone, beside_idle, beside_busy = (
        carried(make_plan("nr", ues=ues, **SMALL), 130, busy)
        for ues, busy in ((1, [0]), (3, [0]), (3, [0, 1, 2]))
    )
    assert all(end.up for link in beside_idle for end in link)
    assert np.all(received(beside_idle)[0] > 0.85 * received(alone)[0])
    assert received(beside_busy)[0].sum() < 0.85 * received(beside_idle)[0].sum()


def on_the_air(plan, ue, first, last):
    """The UE hears the air only between these slots, and is silent otherwise."""

    def prepare(network):
        radio = network.ues[ue]
        for sender, receiver in (
            (radio.modulator, (radio, 0)),
            ((radio, 1), radio.demodulator),
        ):
            there = (np.arange(1000) >= first) & (np.arange(1000) < last)
            gate, source = blocks.multiply_cc(), blocks.vector_source_c(there.tolist())
            radio.connect(source, blocks.repeat(8, plan.slot_samples), (gate, 1))
            radio.disconnect(sender, receiver)
            radio.connect(sender, gate, receiver)

    return prepare


@pytest.mark.parametrize("aps", [2, 3])
def test_a_ue_that_joins_and_leaves_costs_the_others_no_packet(aps):
    # With simulated radios, the gated UE's would search for its timing advance meanwhile.
    plan = make_plan("nr", ues=3, sync="shared", **SMALL | {"aps": aps})
    statuses = carried(plan, 190, range(3), on_the_air(plan, 2, 80, 140))
    assert received(statuses).min() > 0
    for end in np.ravel(statuses[:2]):
        assert (end.up, end.lost, end.missed) == (True, 0, 0)
    assert not any(end.up for end in statuses[2])


def test_a_lone_combiner_and_fixed_grids_refuse_more_ues_than_antennas():
    scenario = tddcal.load_scenario("nr", ues=4, **SMALL)
    with pytest.raises(tddcal.InputError, match=r"^ues: .* take turns"):
        tddcal.carry_grids(scenario, np.ones((4, 132, 14)))
    top, combiner = gr.top_block(), tddcal.joint_combiner(tddcal.Plan(scenario))
    for ue in range(4):
        top.connect((combiner, ue), blocks.null_sink(8))
    top.run()
    assert "need a central_node" in combiner.error()


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_four_aps_give_twelve_ues_as_much_as_two():
    totals = []
    for seed in range(1, 6):
        runs = [
            tddcal.simulate(
                tddcal.load_scenario("nr", world="hall", traffic="packets", ues=ues, seed=seed)
            )
            for ues in (2, 12)
        ]
        packets = [[run.downlink.packets, run.uplink.packets] for run in runs]
        totals.append([[way.goodput_bps.sum() / 1e6 for way in each] for each in packets])
        least = [way.goodput_bps.min() / way.goodput_bps.mean() for way in packets[1]]
        print(seed, np.round(totals[-1], 1).tolist(), "least share", np.round(least, 2))
        assert min(least) > 0.2
        assert sum(way.lost.sum() for way in packets[1]) == 0
    two, twelve = np.mean(totals, axis=0)
    print(f"Mbit/s down and up: {two.round(1)} for two, {twelve.round(1)} for twelve")
    assert twelve[0] >= two[0]
    assert twelve.sum() >= two.sum()
