# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own tracker and schedule in flowgraphs, on radios and on recordings."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, SMALL, command, command_json, make_plan
from tracked import Oscillators

from gnuradio import tddcal
from gnuradio.tddcal.running.hosts.agreement import Agreement
from gnuradio.tddcal.running.recording.replay import replay

KALMAN = f"{ROOT}/examples/own_tracker.py:Kalman"
HUBS = f"{ROOT}/examples/own_schedule.py:hubs_in_turn"
ONE_CARRIER = ("--reference-ppm", 0)
NR = ("nr", "--bandwidth-mhz", 5, *ONE_CARRIER)
MINE = """\
class Tracker:
    def __init__(self, network):
        self.phases, self.updates = [0] * network.aps, 0

    def update(self, measurements, pilot_time):
        self.updates += 1
        assert self.updates < 20, "tired"

    def predict(self, send_time, pilot_time):
        return self.phases
"""
TIRED = "tddcal: tracker: mine.py:Tracker raised AssertionError: tired at mine.py:7\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path


def test_the_examples_kalman_filter_is_within_two_percent_of_the_edge_tracker():
    flags = ("--aps", 4, "--antennas", 16, "--slots", 400)
    own = command_json("simulate", *flags, "--tracker", KALMAN)
    edge = own["baselines"]["built_in"]
    assert (own["scenario"]["tracker"], edge["scenario"]["tracker"]) == (KALMAN, "edge")
    assert own["phase_error_rms_deg"] == pytest.approx(edge["phase_error_rms_deg"], rel=0.02)
    assert own["phase_error_rms_deg"] < 30
    assert own["locked_share"] > 0.99


def test_a_schedule_that_serves_simulate_gives_what_evaluate_does():
    fields = {"aps": 5, "schedule": tddcal.load_code(HUBS), "s100": -90, **SMALL, "antennas": 16}
    scenario = tddcal.load_scenario("paper", slots=1500, drops=1, **fields)
    expected = tddcal.evaluate(scenario, workers=1).phase_error_rms_deg
    assert tddcal.simulate(scenario).phase_error_rms_deg == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    "run",
    [
        ("simulate",),
        pytest.param(("simulate", *NR), marks=pytest.mark.slow),
        pytest.param(("radio", "--virtual"), marks=pytest.mark.virtual),
    ],
)
def test_a_trackers_error_ends_the_run_and_is_named_with_its_line(folder, run):
    done = command(*run, "--tracker", "mine.py:Tracker", cwd=folder, status=1, timeout=120)
    assert done.stderr.endswith(TIRED)


def test_an_error_in_planning_anew_ends_the_run_and_is_named_with_its_line():
    scenario = tddcal.load_scenario(
        "paper", aps=3, channels="sounded", schedule=lambda graph: 1 / 0, slots=400, **SMALL
    )
    with pytest.raises(tddcal.RunError, match=r"ZeroDivisionError.* at test_own_code_runs.py:\d+"):
        tddcal.simulate(scenario)


def test_a_tracker_that_is_slower_than_the_slots_is_named_in_real_time_alone(recwarn):
    def run(lockstep):
        plan = make_plan(tracker=tddcal.load_code(KALMAN))  # with slots of 5 µs
        plan._set_lockstep(lockstep)
        Oscillators(plan, 60).track(Oscillators(plan, 60).measure())
        return [str(each.message) for each in recwarn]

    assert run(lockstep=True) == []
    (warning,) = run(lockstep=False)
    assert re.search(r"Kalman takes [\d.]+ ms for each slot of 0.005 ms", warning)


@pytest.mark.slow
@pytest.mark.virtual
def test_the_trackers_host_names_the_error_as_it_ends(folder):
    lab = ("up", "--virtual", "--seconds", 0.3, "--web=off", "--tracker", "mine.py:Tracker")
    done = command(*lab, cwd=folder)
    assert f"tracker left: {TIRED.removeprefix('tddcal: ')}" in done.stdout + done.stderr


def test_only_the_trackers_host_needs_the_class():
    own = Agreement(make_plan("radio", tracker=tddcal.load_code(KALMAN)))
    assert own.digest == Agreement(make_plan("radio")).digest
    assert own.digest != Agreement(make_plan("radio", tracker="off")).digest


@pytest.mark.slow
@pytest.mark.virtual
def test_they_run_on_radios_and_the_recording_replays_without_the_schedules_code(folder):
    flags = ("--virtual", "--aps", 3, *ONE_CARRIER, "--seconds", 0.6, "--record", "taken")
    run = command_json("radio", *flags, "--tracker", KALMAN, "--schedule", HUBS, cwd=folder)
    assert run["never_locked_aps"] == []
    assert run["phase_error_rms_deg"] < 10

    assert "runs no code" in command("replay", "taken", cwd=folder, status=2).stderr
    own = command_json("replay", "taken", "--tracker", KALMAN, cwd=folder)
    edge = command_json("replay", "taken", "--tracker", "edge", cwd=folder)
    assert own["innovation_rms_deg"] == pytest.approx(edge["innovation_rms_deg"], rel=0.1)
    assert own["baselines"]["built_in"]["innovation_rms_deg"] < 10
    failed = command("replay", "taken", "--tracker", "mine.py:Tracker", cwd=folder, status=1)
    assert failed.stderr.endswith(TIRED)

    told = ("replay", "taken", "--tracker", "edge", "--schedule", HUBS)
    assert "holds the plans" in command(*told, cwd=folder, status=2).stderr


def test_captures_with_no_stored_plans_replay_by_the_schedules_code(tmp_path):
    stored = ROOT / "tests/data/recording_v1"
    shutil.copytree(stored, tmp_path / "taken", ignore=shutil.ignore_patterns("plans.jsonl"))
    (tmp_path / "mine.py").write_text("same = lambda graph: [([1], [0])]")
    own = command_json("replay", "taken", "--schedule", "mine.py:same", cwd=tmp_path)
    assert own["scenario"]["schedule"] == "mine.py:same"
    assert own["offset_hz"] == pytest.approx(replay(stored)["offset_hz"])


@pytest.mark.slow
def test_they_serve_a_wideband_cell_beside_ours():
    text = command("simulate", *NR, "--tracker", KALMAN, "--schedule", HUBS, "--slots", 120).stdout
    assert re.search(r"yours +built-in +uncalibrated", text)
    own, ours, uncalibrated = map(float, re.search(r"Bits an element(.*)", text)[1].split()[:3])
    assert own > 0.8 * ours > uncalibrated


@pytest.mark.slow
@pytest.mark.parametrize("name", [KALMAN, HUBS])
def test_an_example_runs_as_a_script(name):
    printed = subprocess.check_output([sys.executable, name.rpartition(":")[0]], text=True)
    assert name.rpartition("/")[2] in printed.splitlines()[2]


@pytest.mark.slow
@pytest.mark.virtual
def test_a_lab_runs_them_on_the_trackers_host_alone(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gnuradio import tddcal\n"
        "import os\n"
        "print(os.getpid(), file=open('ran', 'a'))\n"
        f"Kalman = tddcal.load_code({KALMAN!r}).function\n"
        f"hubs = tddcal.load_code({HUBS!r}).function\n"
    )
    own = ("--tracker", "mine.py:Kalman", "--schedule", "mine.py:hubs")
    lab = ("up", "--virtual", "--aps", 3, *ONE_CARRIER, "--seconds", 0.6, "--web=off", "--json")
    last = json.loads(command(*lab, *own, cwd=tmp_path).stdout.splitlines()[-1])
    assert [ap["locked"] for ap in last["aps"]] == [True] * 3
    assert len(set((tmp_path / "ran").read_text().split())) == 2  # `up`, and the tracker
