# SPDX-License-Identifier: GPL-3.0-or-later
"""World files, tables of paths, and scenarios of each version."""

import json

import pytest
from helpers import ROOT, command, command_json

from gnuradio import tddcal

DATA = ROOT / "tests/data"


def test_a_stored_world_and_its_table_open_whole():
    world = tddcal.load_world(DATA / "world_v1.yaml")
    assert (world.name, world.lost_tail_samples, world.doppler_hz, world.no_pps) == (
        "world_v1",
        17,
        3,
        (1,),
    )
    assert world.paths == (
        ("ap0", "ap1", pytest.approx(40e-9), -70, pytest.approx(1.5708, abs=1e-4), 2),
        ("ap0", "ap1", pytest.approx(95e-9), -76, 0, -1),
        ("ue0", "ap0", pytest.approx(20e-9), -65, 0, 0),
        ("ap1", "ue0", pytest.approx(30e-9), -68, pytest.approx(-3.1416, abs=1e-4), 0),
    )


def test_a_table_gives_the_links_their_gains_unless_the_scenario_fixes_them():
    scenario = tddcal.load_scenario(
        antennas=1, ues=1, precoder="conjugate", world=DATA / "world_v1.yaml"
    )
    drop = tddcal.Plan(scenario).drop
    assert drop.link_gain == pytest.approx([200 * (10**2.4 + 10**1.8)])
    assert drop.uplink_gain[:, 0] == pytest.approx([100 * 10**2.9, 100 * 10**2.6])
    assert tddcal.Plan(scenario.replace(link_snr_db=20)).drop.link_gain == pytest.approx([100])


@pytest.mark.parametrize(
    "world", ["b210", DATA / "world_v1.yaml", {"preset": "x310", "image_db": None}], ids=str
)
def test_a_scenario_keeps_its_world_in_files_and_results(world, tmp_path):
    scenario = tddcal.load_scenario("radio", world=world)
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario
    assert tddcal.Scenario(**json.loads(json.dumps(scenario.as_dict()))) == scenario


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("doppler: 3", "line 1: 'doppler': no such field; did you mean 'doppler_hz'"),
        ("preset: office\nlost_tail_samples: -1", "line 2: lost_tail_samples:"),
        ("channel: TDL-B", "channel: 'TDL-B' is not one of"),
        ("preset: b200", "preset: 'b200' is not one of"),
        ("version: 2", "version: this release reads 1"),
        ("paths: missing.csv", "paths:"),
        ("paths: [[ap0, ap1, -1, 0, 0, 0]]", "paths: delay_s:"),
        ("paths: [[ap0, ap7, 0, 0, 0, 0]]", "paths: names ap7, but aps is 2"),
        ("paths: [[ue0, ue1, 0, 0, 0, 0]]", "ue0 to ue1 is no link"),
        ("paths: [[ap0, ap1, 0.5, 0, 0, 0]]", "the limit is 4096"),
        ("no_pps: [3]", "no_pps: the APs and UEs are radios 0 to 2"),
        ("delay_samples: [1, 2]", "delay_samples: has 2 entries, for 3"),
        ("preset: b210\nmaster_clocks_hz: [1e6]", "master_clocks_hz:"),
    ],
)
def test_a_bad_world_gets_one_line_that_names_the_field(text, named, tmp_path):
    (tmp_path / "room.yaml").write_text(text)
    with pytest.raises(tddcal.InputError) as raised:
        tddcal.Plan(tddcal.load_scenario("radio", world=tmp_path / "room.yaml")).drop  # noqa: B018
    assert named in str(raised.value)
    assert "\n" not in str(raised.value)


def test_the_commands_take_a_world(tmp_path):
    (tmp_path / "room.yaml").write_text("preset: OFFICE\ndoppler_hz: 0.5")
    result = command_json("simulate", "radio", "--world", "room.yaml", "--slots", 50, cwd=tmp_path)
    assert result["scenario"]["world"]["doppler_hz"] == 0.5
    refusal = command("air", "--world", "ofice", status=2).stderr
    assert refusal.count("\n") == 1
    assert "did you mean 'office'" in refusal


def test_a_version_1_scenario_keeps_the_defaults_that_it_was_saved_with():
    scenario = tddcal.load_scenario(DATA / "scenario_v1.yaml")
    assert (scenario.multipath_db, scenario.ue_oscillators, scenario.area_corner_m) == (
        -20,
        False,
        (0, 0),
    )
    assert (scenario.guard_samples, scenario.padding_samples, scenario.pilot_samples) == (32, 8, 32)
    assert (scenario.delay_margin, scenario.channels) == (3, "known")


def test_a_version_2_scenario_opens_whole():
    expected = tddcal.load_scenario(
        "radio", name="lab", aps=3, sync="air", world="b210", rx_gain_db=30
    )
    assert tddcal.load_scenario(DATA / "scenario_v2.yaml") == expected


def test_a_wideband_scenario_of_version_2_keeps_its_pilots():
    scenario = tddcal.load_scenario(DATA / "scenario_v2_nr.yaml")
    plan = tddcal.Plan(scenario)
    assert (scenario.pilot_samples, scenario.padding_samples) == (256, 24)
    assert scenario.ap_sounding == "tone"
    assert [pilot.start for pilot in plan.schedule.frame[0].pilots] == [16672, 17120, 73928, 74376]
    assert plan.periods(None, 0)[1].length == 15908


def test_a_version_3_scenario_opens_whole():
    expected = tddcal.load_scenario("nr", name="lab", tdd="DDDDDDDSUU", world="x310", rx_gain_db=30)
    assert tddcal.load_scenario(DATA / "scenario_v3.yaml") == expected
