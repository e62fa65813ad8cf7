# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband summary scores the settled network, or says why it cannot."""

import numpy as np
import pytest
from helpers import command, command_json

from gnuradio import tddcal
from gnuradio.tddcal.running.wideband.baselines import baseline_scenarios, simulate_side_by_side

SMALL = ("simulate", "nr", "--bandwidth-mhz", 5, "--no-baselines")


def test_a_run_that_is_too_short_to_settle_is_made_longer():
    found = command_json(*SMALL, "--slots", 30)
    assert found["settled"]
    assert found["lock_slot"] < found["settled_slot"] <= found["warmup_slots"]
    assert found["scenario"]["slots"] == found["warmup_slots"] + 15
    assert (found["served_ues"], found["fault"]) == ([0, 1], None)
    assert found["bits_per_element"] > 13


def test_a_warm_up_that_is_given_is_kept_and_the_summary_says_if_it_was_too_short():
    printed = command(*SMALL, "--slots", 60, "--set", "warmup_slots=5").stdout
    assert "had not settled by period 5" in printed
    assert "All APs locked after" in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--set", "link_snr_db=-30"), "no path joins the APs"),
        (("--set", "ue_snr_db=-30"), "no AP hears a UE"),
        (("--set", "lock_threshold_deg=1"), "above lock_threshold_deg"),
    ],
)
def test_a_network_that_serves_nobody_exits_with_the_cause(flags, cause):
    done = command(*SMALL, "--aps", 2, "--slots", 60, "--set", "warmup_slots=45", *flags, status=1)
    assert cause in done.stderr
    assert "No UE is served" in done.stdout


def test_aps_in_turns_serve_each_ue_as_its_strongest_ap_would():
    gains_db = [[-107, -127], [-127, -97]]  # 10 dB to UE 0 from AP 0, 20 dB to UE 1 from AP 1
    fields = {"ue_gains_db": gains_db, "ue_snr_db": None, "world": "ideal", "bandwidth_mhz": 5}
    scenario = tddcal.load_scenario("nr", slots=40, warmup_slots=20, **fields)
    turns = tddcal.simulate(baseline_scenarios(scenario)["turns"])
    assert turns.downlink.bits_per_ue == pytest.approx(np.log2([11, 101]) / 2, abs=0.35)


def test_runs_side_by_side_give_what_each_gives_alone():
    small = tddcal.load_scenario("nr", bandwidth_mhz=5, aps=2, slots=30, warmup_slots=20)
    scenarios = {"calibrated": small, "perfect": baseline_scenarios(small)["perfect"]}
    runs = simulate_side_by_side(scenarios, lambda *_: None)
    assert [run.as_dict() for run in runs.values()] == [
        tddcal.simulate(each).as_dict() for each in scenarios.values()
    ]


def test_an_interrupt_ends_all_runs_that_are_side_by_side():
    def interrupt(*_):
        raise KeyboardInterrupt

    endless = tddcal.load_scenario("nr", bandwidth_mhz=5, aps=2, slots=10**9)
    with pytest.raises(KeyboardInterrupt):
        simulate_side_by_side(dict.fromkeys("abc", endless), interrupt)
