# SPDX-License-Identifier: GPL-3.0-or-later
"""`check` of a lab whose radios are on other computers."""

import json
from contextlib import ExitStack

import numpy as np
import pytest
from computers import Computers, lab_on_air, marked, processes_of
from helpers import command, command_json

from gnuradio import tddcal

pytestmark = pytest.mark.virtual


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def check(stack, folder, scenario, computers, *arguments, status=0):
    ssh = Computers(stack, folder).options
    lab_on_air(stack, folder, scenario, computers)
    line = ("check", folder / "lab.yaml", "--json", *ssh, *arguments)
    done = command(*line, status=status, env=marked(folder))
    assert processes_of(folder) == {}
    return done


@pytest.mark.slow
def test_three_computers_are_measured_as_the_world_is(stack, tmp_path):
    world = {"preset": "b210", "channel": "flat"}
    scenario = tddcal.load_scenario("nr", aps=2, ues=1, bandwidth_mhz=5, world=world)
    out = tmp_path / "tuned.yaml"
    report = json.loads(check(stack, tmp_path, scenario, ["a", "b", "c"], "--out", out).stdout)
    drop = tddcal.Plan(scenario).drop
    assert [radio["computer"] for radio in report["radios"]] == ["a", "b", "c"]
    true_db = 10 * np.log10(drop.uplink_gain[:, 0] * np.abs(drop.rx_chains[:, 0]) ** 2)
    assert report["hears_ue_snr_db"][0] == pytest.approx(true_db, abs=2)
    offsets_hz = np.append(drop.offsets_hz, drop.ue_offsets_hz) - drop.offsets_hz[0]
    assert [radio["offset_hz"] for radio in report["radios"]] == pytest.approx(offsets_hz, abs=30)
    assert tddcal.load_scenario(out).computers == ("a", "b", "c")
    assert not (tmp_path / "config").exists()


@pytest.mark.soak
@pytest.mark.parametrize("sync", ["air", "shared"])
def test_a_narrowband_lab_is_found_as_in_one_process(stack, tmp_path, sync):
    still = {"preset": "b210", "channel": "flat"}
    scenario = tddcal.load_scenario("radio", aps=3, world=still, sync=sync)
    report = json.loads(check(stack, tmp_path, scenario, ["a", None, "b", "b"]).stdout)
    alone = command_json("check", tmp_path / "lab.yaml", "--virtual")
    hearings = [np.array(each["hears_snr_db"], float) for each in (report, alone)]
    assert hearings[0] == pytest.approx(hearings[1], abs=1.5, nan_ok=True)
    assert report["coherent_gain_ratio"] == pytest.approx(alone["coherent_gain_ratio"], abs=0.03)
    for name, tolerance in (("front_end_delay_samples", 0.5), ("offset_hz", 20), ("s100", 3)):
        found = [[radio[name] for radio in each["radios"][:3]] for each in (report, alone)]
        assert found[0] == pytest.approx(found[1], abs=tolerance)


@pytest.mark.soak
def test_a_fault_is_named_with_its_radio(stack, tmp_path):
    world = {"preset": "b210", "no_antenna": [2]}
    scenario = tddcal.load_scenario("radio", aps=3, world=world, sync="air")
    report = json.loads(check(stack, tmp_path, scenario, "a", status=1).stdout)
    assert [(each["radio"], each["name"]) for each in report["faults"]] == [("AP 2", "deaf")]


def test_a_computer_that_cannot_be_reached_is_named(stack, tmp_path):
    done = check(
        stack,
        tmp_path,
        tddcal.load_scenario("radio"),
        ["a", "gone"],
        "--bind",
        "127.0.0.1:0",
        status=1,
    )
    assert "gone cannot be reached (ssh: connect to host 127.0.0.1" in done.stderr


def test_each_computer_with_another_release_is_named(stack, tmp_path):
    older = ("--remote-tddcal", "echo Welcome; echo gr-tddcal 0.0.1; true")
    done = check(stack, tmp_path, tddcal.load_scenario("radio"), ["a", "b"], *older, status=2)
    for name in "ab":
        assert (
            f"{name} has release 0.0.1 of gr-tddcal, and the lab {tddcal.__version__}"
            in done.stderr
        )


def test_a_computer_without_the_command_is_named(stack, tmp_path):
    missing = ("--remote-tddcal", tmp_path / "tddcal")
    done = check(stack, tmp_path, tddcal.load_scenario("radio"), "a", *missing, status=2)
    assert "computers: a cannot run" in done.stderr


@pytest.mark.parametrize("name", ["-oProxyCommand=x", "a b", "a;b", "$(x)", "`x`", "a'b", "é"])
def test_a_computers_name_is_only_a_name(name):
    with pytest.raises(tddcal.InputError, match="computers: .* is not of the form HOST"):
        tddcal.load_scenario("radio", computers=["a", name])
