# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels from soundings, and plans that change during a run."""

import numpy as np
import pytest
from helpers import make_plan, rms_deg
from tracked import Oscillators

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.coordination.coordinator import Coordinator, State
from gnuradio.tddcal.blocks.messages import to_pmt
from gnuradio.tddcal.design import design_schedule

MISMATCHED = {
    "aps": 4,
    "antennas": 4,
    "ues": 2,
    "chain_mismatch_db": 1,
    "slots": 2500,
    "warmup_slots": 500,
}


@pytest.mark.parametrize("seed", [1, 2])
def test_sounded_channels_and_chains_give_95_percent_of_the_told_rate(seed):
    told, sounded = (
        tddcal.simulate(tddcal.Scenario(seed=seed, channels=channels, **MISMATCHED))
        for channels in ("known", "sounded")
    )
    assert sounded.se_mean >= 0.95 * told.se_mean
    assert sounded.phase_error_rms_deg < 1.15 * told.phase_error_rms_deg
    assert told.phase_error_rms_deg < 45  # 104 uncalibrated


def test_sounding_finds_the_graph_and_beams_change_without_a_step():
    places = [[0, 0], [120, 0], [60, 0]]
    fields = {
        "antennas": 24,
        "ues": 2,
        "s100": -120,
        "chain_mismatch_db": 1,
        "channels": "sounded",
        "sounding_period_slots": 10,
    }
    plan = make_plan(ap_positions=places, shadowing_db=0, **fields)
    runs = []
    for _ in range(2):
        top, network, errors = (
            gr.top_block(),
            tddcal.simulated_network(tddcal.Plan(plan.scenario), 900),
            blocks.vector_sink_f(3),
        )
        top.connect(blocks.null_source(16), network, blocks.null_sink(16))
        top.connect((network, 1), errors)
        top.run()
        runs.append(np.reshape(errors.data(), (-1, 3)))
    latest = network.central.manager.latest
    assert sorted(latest.plan.edges) == [(0, 2), (1, 2)]
    assert network.central.manager.changes >= 3
    assert np.abs(runs[0][400:]).max() < 4
    assert np.array_equal(*runs)

    ratio = latest.plan.schedule.tx_compensation * plan.drop.tx_chains / plan.drop.rx_chains
    assert np.abs(ratio / ratio.mean(axis=1, keepdims=True) - 1).max() < 0.05


class Reports:
    """What living APs would report over living links, under the coordinator's plans."""

    def __init__(self, snrs_db=None, preset="radio", aps=4, **fields):
        self.snrs_db = snrs_db or {}
        self.plan = make_plan(preset, aps=aps, **fields)
        self.coordinator, self.in_force, self.slot = (
            Coordinator(self.plan, lockstep=False),
            self.plan,
            0,
        )

    def variance(self, tx, rx):
        snr_db = self.snrs_db.get((min(tx, rx), max(tx, rx)), 20)
        return 1 / (2 * self.plan.design.measured_samples * 10 ** (snr_db / 10))

    def run(self, dead_aps=(), dead_links=()):
        changes = []
        for slot in range(self.slot, self.slot + 300):
            if slot == self.coordinator.latest.slot:
                self.in_force = self.coordinator.latest.plan
            design = self.in_force.schedule.frame[slot % self.in_force.frame_slots]
            for rx in set(range(self.plan.aps)) - set(dead_aps):
                senders = [
                    design.pilots[heard.pilot].tx for heard in design.receptions if heard.rx == rx
                ]
                heard = [
                    tx
                    for tx in senders
                    if tx not in dead_aps and (min(tx, rx), max(tx, rx)) not in dead_links
                ]
                variances = [self.variance(tx, rx) for tx in heard]
                report = {"slot": slot, "rx": rx, "tx": heard, "variance": variances}
                self.coordinator.watch.put(to_pmt(report))
                changes.append(self.coordinator.follow_news())
        self.slot += 300
        return [sorted(change.plan.edges) for change in changes if change]


def test_the_plan_follows_deaths_and_joins_and_otherwise_stays():
    network = Reports(pilot_period=None)
    assert network.run() == []
    assert network.run(dead_aps=[1]) == [[(0, 2), (2, 3)]]
    assert network.run() == [[(0, 1), (1, 2), (2, 3)]]
    assert network.run(dead_links=[(1, 2)]) == [[(0, 1), (0, 2), (2, 3)]]
    assert network.run(dead_links=[(1, 2)]) == []


def test_a_steady_network_is_not_reviewed_whatever_it_lacks(monkeypatch):
    network, reviewed = Reports(), []
    review = network.coordinator._review
    monkeypatch.setattr(
        network.coordinator, "_review", lambda *given: reviewed.append(given) or review(*given)
    )
    for faults in ({}, {"dead_links": [(1, 2)]}, {"dead_aps": [3]}):
        network.run(**faults)
        assert reviewed
        reviewed.clear()
        assert network.run(**faults) == reviewed == []


def test_with_spare_edges_the_plan_changes_only_for_an_ap_that_is_cut_off():
    network = Reports()
    assert network.run(dead_links=[(1, 2)]) == []
    assert network.run(dead_links=[(1, 2), (2, 3)]) == [[(0, 1), (0, 2), (1, 3)]]


ALL_PAIRS = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]


def test_a_graph_that_was_assumed_stays_if_its_links_prove_good():
    network = Reports({(1, 2): 3}, world="office")
    assert network.run() == []
    assert network.coordinator.graph_slot == 0


def test_weak_links_bring_a_survey_and_then_the_strongest_tree():
    network = Reports({(0, 1): 2, (0, 3): 4, (0, 2): 30, (1, 2): 25, (1, 3): 22}, world="office")
    assert network.run() == [ALL_PAIRS, [(0, 2), (1, 2), (1, 3)]]
    assert network.coordinator.graph_slot == network.coordinator.latest.slot < 200
    assert network.run() == []


def test_an_ap_that_nobody_hears_brings_only_one_survey():
    network, cut = Reports(world="office"), [(0, 3), (1, 3), (2, 3)]
    assert len(network.run(dead_links=cut)) == 2
    assert network.run(dead_links=cut) == []
    assert network.coordinator.state is State.TRACKING


def test_an_ap_that_is_cut_off_later_brings_a_survey_and_then_waits_on_its_best_link():
    network, cut = Reports({(0, 3): 30}, world="office"), [(0, 3), (1, 3), (2, 3)]
    assert network.run() == []
    assert network.run(dead_links=cut) == [ALL_PAIRS, [(0, 1), (0, 3), (1, 2)]]
    assert network.run(dead_links=cut) + network.run() == []


def test_with_spare_edges_an_ap_that_is_away_keeps_its_place():
    network = Reports(world="office")
    assert network.run(dead_aps=[1]) + network.run() + network.run(dead_aps=[2]) == []


def test_a_users_own_graph_loses_only_what_died():
    network = Reports(edges=[(0, 1), (1, 2), (2, 3), (0, 3)])
    assert network.run(dead_links=[(0, 3)]) == [[(0, 1), (1, 2), (2, 3)]]
    assert network.run(dead_aps=[3]) == [[(0, 1), (1, 2)]]


def test_the_others_keep_their_lock_while_the_hub_is_replaced():
    plan = make_plan("radio", aps=4, edges=[(0, 1), (1, 2), (1, 3)])
    without_hub = tddcal.Plan(
        plan.scenario,
        plan.drop,
        design_schedule(plan.scenario, plan.briefing, ((0, 2), (2, 3))),
    )
    # The hub dies in slot 300, and the coordinator takes up to 30 slots to replace it.
    assert plan.switch_to(without_hub, 330) == 330
    truth = Oscillators(plan, 600)
    before = truth.measure()
    truth.plan = without_hub
    after = truth.measure()
    truth.plan = plan
    truth.track(np.concatenate([truth.between(before, 0, 300), truth.between(after, 330, 600)]))
    assert truth.locked[50:, [0, 2, 3]].all()
    assert not truth.locked[400:, 1].any()
    assert rms_deg(truth.errors[400:, 2:]) < 5
    # The common phase, which a UE sees, goes on as it would have.
    assert rms_deg(np.diff(truth.phases[320:400, 0]) - 2000 * truth.frequencies[320:399, 0]) < 3


def test_a_plan_keeps_nothing_of_a_run():
    plan = make_plan(channels="sounded", link_snr_db=25, **{**MISMATCHED, "aps": 3})

    def flowgraph():
        top, network, errors = (
            gr.top_block(),
            tddcal.simulated_network(plan),
            blocks.vector_sink_f(3),
        )
        data = blocks.head(16, 43 * 700)
        top.connect(blocks.null_source(16), data, network, blocks.null_sink(16))
        top.connect((network, 1), errors)

        def run():
            errors.reset()
            data.reset()
            top.run()
            return (
                network.central.manager.changes,
                network.monitor.lock_slot(),
                errors.data()[:1800],
            )

        return run

    first = flowgraph()
    expected = first()
    assert expected[0] > 0
    assert expected[1] > 32 * 3
    assert flowgraph()() == expected
    assert first()[:2] == expected[:2]


def test_aps_send_at_once_on_their_best_links_when_in_step_and_in_turns_when_nothing_is_heard():
    strong = [(0, 1), (0, 3), (0, 5), (0, 7), (0, 9), (2, 9), (4, 9), (6, 9), (8, 9)]
    network = Reports(dict.fromkeys(strong, 30), "nr", aps=10)
    every = [(a, b) for b in range(10) for a in range(b)]
    assert network.in_force.frame_slots == 3
    assert network.coordinator.graph_slot is None
    assert network.run() == [strong]
    assert network.in_force.frame_slots == 1
    assert network.coordinator.graph_slot < 40
    assert network.run(dead_aps=[4]) == network.run() == []
    assert network.run(dead_links=every)[0] == sorted(network.plan.edges)
    assert network.coordinator.graph_slot is None
    network.run()
    assert network.run() == []
    assert network.in_force.frame_slots == 1
