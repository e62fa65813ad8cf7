# SPDX-License-Identifier: GPL-3.0-or-later
"""What a plan is told, and what it cannot reach."""

import numpy as np
import pytest
from helpers import make_plan, reachable

from gnuradio import tddcal

DEVICES = {"devices": [f"type=b200,serial={serial}" for serial in "1234"]}
UNEVEN = {"aps": 4, "link_snr_db": None, "ue_snr_db": None}


def text_of(preset, **fields):
    return make_plan(preset, **UNEVEN | fields)._text()


@pytest.mark.parametrize(
    ("preset", "fields"),
    [
        ("nr", {}),
        ("nr", {"antennas": 2}),
        ("radio", {"world": "b210"}),
        ("radio", DEVICES),
        ("radio", DEVICES | {"channels": "known"}),
        ("nr", DEVICES | {"world": "ideal"}),
    ],
)
def test_no_seed_and_no_true_gain_affects_the_plan(preset, fields):
    first = text_of(preset, **fields)
    assert text_of(preset, seed=7, area_m=90, **fields) == first
    assert text_of(preset, **fields | {"ue_snr_db": 3}) == first


@pytest.mark.parametrize("fields", [{}, {"world": "office", "channels": "known"}])
def test_a_scenario_that_asks_for_the_genie_gets_the_true_gains(fields):
    plan = make_plan("radio", seed=7, **UNEVEN | fields)
    assert np.array_equal(plan.briefing.uplink_gain, plan.drop.uplink_gain)
    assert plan._text() != text_of("radio", **fields)


def test_measured_gains_choose_the_graph_on_devices():
    gains = np.full((4, 4), -110.0)
    gains[3, :3] = gains[:3, 3] = -90
    plan = make_plan("nr", ap_gains_db=gains, **DEVICES)
    assert sorted(plan.edges) == [(0, 3), (1, 3), (2, 3)]


def test_the_radios_plan_leads_to_no_world():
    plan = make_plan("radio", aps=3, world="b210")
    told = plan._for_radios()
    truths = (tddcal.World, tddcal.Scenario)
    assert any(isinstance(each, truths) for each in reachable(plan))
    assert not any(isinstance(each, truths) for each in reachable(told))
    assert told._text() == plan._text()


@pytest.mark.parametrize("snr_db", [10, 35])
def test_ues_get_gain_1_where_nobody_was_told_their_links(snr_db):
    fields = {"world": "office", "ue_snr_db": snr_db, "slots": 400, "area_m": 30}
    symbols = tddcal.simulate(tddcal.load_scenario("radio", **fields)).symbols
    assert np.median(np.abs(symbols)) == pytest.approx(1, abs=0.1)


def test_the_phase_error_of_two_ues_beams_is_scored_without_their_gains():
    fields = {"world": "b210", "aps": 4, "ues": 2, "slots": 600, "warmup_slots": 300}
    assert tddcal.simulate(tddcal.load_scenario("radio", **fields)).phase_error_rms_deg < 6
