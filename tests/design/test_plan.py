# SPDX-License-Identifier: GPL-3.0-or-later
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from helpers import SMALL, kinds, make_plan

from gnuradio import tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.world import draw_drop, geometry

FIVE_APS = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 1), (0, 2)]


def measured_links(plan):
    return sorted(
        (slot.pilots[heard.pilot].tx, heard.rx)
        for slot in plan.schedule.frame
        for heard in slot.receptions
    )


def both_ways(edges):
    return sorted([*edges, *((b, a) for a, b in edges)])


def random_plan(seed, schedule):
    random = np.random.default_rng(seed)
    aps = int(random.integers(2, 14))
    tree = [(int(random.integers(ap)), ap) for ap in range(1, aps)]
    return make_plan(
        seed=seed,
        aps=aps,
        antennas=int(random.integers(1, 9)),
        ues=1,
        precoder="conjugate",
        edges=tree,
        extra_edges=int(random.integers(6)),
        schedule=schedule,
        slot_samples=int(random.integers(90, 300)),
        guard_samples=int(random.integers(1, 6)),
        pilot_samples=int(random.integers(1, 5)),
        unbroken_slots=int(random.integers(5)),
        staggered_data=bool(random.integers(2)),
    )


def test_a_slot_has_the_papers_samples():
    plan = make_plan()

    def spans(ap, *wanted):  # counted from 1, as in the paper
        return [(each.start + 1, each.end) for each in plan.periods(ap, 0) if each.kind in wanted]

    assert spans(0, Kind.GUARD) == [(53, 55), (98, 100)]
    assert spans(1, Kind.GUARD) == [(49, 51), (94, 96)]
    assert spans(0, Kind.CALIBRATION_LISTEN) == spans(1, Kind.CALIBRATION_SEND) == [(52, 52)]
    assert spans(1, Kind.CALIBRATION_LISTEN) == spans(0, Kind.CALIBRATION_SEND) == [(97, 97)]
    assert spans(None, Kind.DEMOD_PILOT) == [(56, 56)]
    assert spans(None, Kind.DOWNLINK) == [(53, 55), (57, 96)]


def test_the_papers_five_aps_take_three_slots_and_measure_every_edge_both_ways():
    plan = make_plan(aps=5, edges=FIVE_APS)
    assert plan.measurement_slots == plan.frame_slots == 3
    assert measured_links(plan) == both_ways(FIVE_APS)
    assert sorted(len(slot.shifted_aps) for slot in plan.schedule.frame) == [1, 1, 2]


@pytest.mark.parametrize("schedule", ["coloring", "two-group"])
@pytest.mark.parametrize("seed", range(25))
def test_no_ap_gains_a_switch_or_loses_a_guard(seed, schedule):
    plan = random_plan(seed, schedule)
    assert measured_links(plan) == both_ways(plan.edges)
    for ap in range(plan.aps):
        mode = np.sign(
            kinds(plan, ap, plan.frame_slots + 1)[: plan.frame_slots * plan.slot_samples + 1]
            - Kind.GUARD
        )
        active = np.flatnonzero(mode)
        switches = np.flatnonzero(np.diff(mode[active]))
        assert len(switches) == 2 * plan.frame_slots
        assert set(np.diff(active)[switches] - 1) == {plan.scenario.guard_samples}


@pytest.mark.parametrize("seed", range(10))
def test_a_receiver_has_one_sending_neighbour_under_the_coloring(seed):
    plan = random_plan(seed, "coloring")
    graph = nx.Graph(list(plan.edges))
    for slot in plan.schedule.frame:
        for heard in slot.receptions:
            start = slot.pilots[heard.pilot].start
            assert (
                sum(each.start == start and each.tx in graph[heard.rx] for each in slot.pilots) == 1
            )


@pytest.mark.parametrize("unbroken", [1, 2, 5, 11])
def test_unbroken_slots_are_spread_evenly(unbroken):
    plan = make_plan(aps=5, edges=FIVE_APS, unbroken_slots=unbroken, **SMALL)
    places = [index for index, slot in enumerate(2 * plan.schedule.frame) if slot.window]
    assert plan.frame_slots == 3 + unbroken
    assert np.ptp(np.diff(places)) <= 1


def test_the_default_graph_is_the_maximum_spanning_tree():
    plan = make_plan(aps=40, antennas=4, ues=2)
    strengths = [
        [np.linalg.norm(plan.drop.channels.matrix(a, b)) * (a != b) for b in range(40)]
        for a in range(40)
    ]
    assert set(plan.edges) == {
        tuple(sorted(edge))
        for edge in nx.maximum_spanning_tree(nx.Graph(np.array(strengths))).edges
    }


def test_the_named_graphs():
    assert sorted(make_plan(aps=5, graph="line", **SMALL).edges) == list(pairwise(range(5)))
    assert make_plan(aps=5, graph="complete", **SMALL).measurement_slots == 4
    assert max(dict(nx.Graph(list(make_plan(aps=5, graph="star").edges)).degree).values()) == 4
    assert make_plan(aps=5, schedule="dedicated-star").measurement_slots == 4


def test_a_single_beam_is_the_leading_singular_vector_at_the_calibration_power():
    plan = make_plan(calibration_power_mw=2)
    slot = plan.schedule.frame[0]
    for heard in slot.receptions:
        pilot = slot.pilots[heard.pilot]
        channel = plan.drop.channels.matrix(pilot.tx, heard.rx)
        gain = np.linalg.norm(channel, 2)
        assert np.linalg.norm(channel @ pilot.beam) == pytest.approx(0.1 * gain, rel=1e-5)
        assert heard.variance == pytest.approx(1 / (2 * 0.01 * gain**2), rel=1e-4)
        assert heard.combiner @ channel @ pilot.beam == pytest.approx(1, abs=1e-5)


def test_power_is_shared_in_inverse_proportion_to_link_strength():
    plan = make_plan(aps=3, graph="complete")
    pilot = plan.schedule.frame[0].pilots[0]
    channels = [plan.drop.channels.matrix(pilot.tx, rx) for rx in range(3) if rx != pilot.tx]
    directions = np.array([np.linalg.svd(channel)[2][0].conj() for channel in channels]).T
    powers = np.abs(np.linalg.lstsq(directions, pilot.beam, rcond=None)[0]) ** 2
    assert np.linalg.norm(pilot.beam) == pytest.approx(1)
    assert powers[0] / powers[1] == pytest.approx(
        np.linalg.norm(channels[1]) / np.linalg.norm(channels[0]), rel=1e-3
    )


def test_two_groups_use_antennas_where_they_can_and_codes_where_they_must():
    spatial = make_plan(aps=16, schedule="two-group")
    assert (spatial.frame_slots, spatial.schedule.frame[0].window) == (1, 1)
    assert len(spatial.schedule.frame[0].shifted_aps) <= 8
    assert "Spatial" in spatial.schedule.notes[0]

    coded = make_plan(
        aps=6, antennas=1, ues=1, precoder="conjugate", link_snr_db=20, schedule="two-group"
    )
    sequences = np.array([pilot.sequence for pilot in coded.schedule.frame[0].pilots[:3]])
    assert np.allclose(sequences @ sequences.conj().T, 3 * np.eye(3))
    assert "Code" in coded.schedule.notes[0]


def test_two_groups_say_why_one_slot_will_not_do():
    odd = make_plan(aps=5, graph="complete", schedule="two-group")
    assert odd.frame_slots == 3  # five colours take three bits
    assert "odd" in odd.schedule.notes[0]
    crowded = make_plan("radio", aps=12)
    assert crowded.frame_slots == 3
    assert "room for 2" in crowded.schedule.notes[-1]


def test_a_dedicated_slot_has_two_more_guards():
    plan = make_plan(schedule="dedicated-tree")
    assert sum(period.kind == Kind.GUARD for period in plan.periods(0, 0)) == 4
    assert np.sum(kinds(plan, None, 1) == Kind.DOWNLINK) == 41 - 2 * (3 + 1)


def test_the_uplink_cost_is_what_the_layouts_lose():
    plan = make_plan(aps=9, unbroken_slots=1, **SMALL)
    heard = np.mean([np.sum(kinds(plan, ap, plan.frame_slots) == Kind.UPLINK) for ap in range(9)])
    assert plan.uplink_samples_lost == pytest.approx(42 - heard / plan.frame_slots)


def test_a_plan_is_immutable_and_refuses_a_successor_of_another_shape():
    plan = make_plan(**SMALL)
    with pytest.raises(AttributeError):
        plan.scenario = None
    with pytest.raises(ValueError, match="must keep"):
        plan.switch_to(make_plan(aps=3, **SMALL), 10)


def test_own_positions_give_the_microcell_gain():
    scenario = tddcal.load_scenario(
        ap_positions=[[0, 0], [900, 0]], ue_positions=[[30, 40]], shadowing_db=0
    )
    distance = np.hypot([50, np.hypot(870, 40)], 8.5)
    expected_db = -30.5 - 36.7 * np.log10(distance) + 20 + 94
    assert 10 * np.log10(draw_drop(scenario).uplink_gain[:, 0]) == pytest.approx(expected_db)


def test_drawn_aps_keep_their_distance_around_the_square():
    scenario = tddcal.Scenario(aps=30, antennas=2, ues=1, ap_spacing_m=50)
    places = draw_drop(scenario).ap_positions
    images = places[:, None] + 500 * np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
    nearest = np.linalg.norm(places[:, None, None] - images, axis=-1).min(axis=-1)
    assert np.allclose(geometry.distances(scenario, places, places), nearest)
    assert nearest[np.triu_indices(30, 1)].min() >= 50


def test_shadowing_halves_its_correlation_in_nine_metres():
    aps, ues = np.zeros((20_000, 2)), np.array([[100.0, 0], [100, 9]])
    gains = geometry.ue_gains_db(tddcal.Scenario(), aps, ues, np.random.default_rng(0))
    assert np.cov(gains.T) == pytest.approx(np.array([[16, 8], [8, 16]]), abs=0.6)
