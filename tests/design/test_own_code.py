# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own tracker and schedule, with no flowgraph."""

import json
import re

import networkx as nx
import numpy as np
import pytest
from helpers import ROOT, SMALL, command, command_json, make_plan, rms_deg, wrap
from tracked import Oscillators

from gnuradio import tddcal

KALMAN = f"{ROOT}/examples/own_tracker.py:Kalman"
HUBS = f"{ROOT}/examples/own_schedule.py:hubs_in_turn"
QUICK = {**SMALL, "drops": 2, "frames": 50}
FLAGS = ("--aps", 4, "--antennas", 16, "--drops", 2, "--frames", 50)


class Still:
    def __init__(self, network):
        self.aps = network.aps

    def update(self, measurements, pilot_time):
        pass

    def predict(self, send_time, pilot_time):
        return np.zeros(self.aps)


def answering(answer):
    return type("Mine", (Still,), {"predict": lambda self, *times: answer()})


def evaluate(**fields):
    return tddcal.evaluate(tddcal.load_scenario("paper", **QUICK | fields), workers=1)


@pytest.mark.parametrize(
    "fields",
    [
        {"aps": 2, "antennas": 64, "ues": 10},
        {"aps": 8, "s100": -85},
        {"aps": 5, "schedule": "two-group", "extra_edges": 2},
        {"aps": 4, "shared_oscillator": True, "s100": [-80, -90, -85, -100], "unbroken_slots": 2},
        {"aps": 3, "s100": -90, "link_snr_db": 0},
    ],
)
def test_the_examples_kalman_filter_is_within_two_percent_of_the_edge_tracker(fields):
    own, edge = (evaluate(tracker=each, **fields) for each in (tddcal.load_code(KALMAN), "edge"))
    assert own.phase_error_rms_deg == pytest.approx(edge.phase_error_rms_deg, rel=0.02)
    assert own.predicted_error_rms_deg == pytest.approx(edge.predicted_error_rms_deg, rel=0.02)


class Turning(Still):
    """For two APs, from the slopes within the pilots."""

    phase = time = frequency = 0

    def update(self, measurements, pilot_time):
        up, down = np.sort(measurements, order="tx")
        self.phase, self.time = up["phase"] - down["phase"], up["time"] + down["time"]
        self.frequency = (up["frequency"] - down["frequency"]) / 2

    def predict(self, send_time, pilot_time):
        phase = self.phase + self.frequency * (send_time + pilot_time - self.time)
        return tddcal.Prediction([0, phase], [0, self.frequency])


def test_a_tracker_that_follows_a_carrier_offset_locks():
    fields = {"offset_hz": [0, 30e3], "pilot_samples": 16, "s100": -100, "link_snr_db": 40}
    truth = Oscillators(make_plan(tracker=Turning, **SMALL | fields), 100)
    truth.track(truth.measure())
    assert truth.locked[10:].all()
    assert rms_deg(truth.errors[10:, 1]) < 10
    # It states no error, so the innovations do.
    assert 0.3 < truth.variances[50:].mean() / np.mean(truth.errors[50:, 1] ** 2) < 3


def test_a_tracker_that_is_wrong_has_no_lock_whatever_it_states():
    sure = answering(lambda: tddcal.Prediction([0, 0], covariance=np.zeros((2, 2))))
    truth = Oscillators(make_plan(tracker=sure, s100=-120, **SMALL), 100, seed=2)
    truth.track(truth.measure())
    assert np.abs(wrap(truth.errors[1:, 1])).min() > np.radians(70)
    assert not truth.locked.any()


@pytest.mark.parametrize(
    ("tracker", "cause"),
    [
        (answering(lambda: 1 / 0), r"raised ZeroDivisionError: division by zero at test_own_code"),
        (answering(exit), "raised SystemExit"),
        (answering(lambda: None), r"the phase from predict at \S+:\d+ is None, not real numbers"),
        (answering(lambda: [1j, 1]), "not real numbers"),
        (answering(lambda: ([0, 0], np.eye(2))), "not real numbers"),
        (answering(lambda: [0, 0, 0]), r"has the shape \(3,\), not \(2,\)"),
        (answering(lambda: [0, np.nan]), "holds nan"),
        (answering(lambda: tddcal.Prediction([0, 0], [0, 500])), "the frequency .* holds 500"),
        (answering(lambda: tddcal.Prediction([0, 0], None, [1, 1])), "the covariance .* shape"),
        (lambda network: 3, r"at test_own_code.py:\d+ has no method update"),
        (lambda: 3, r"raised TypeError: .* at test_own_code.py:\d+$"),
    ],
)
def test_a_trackers_fault_is_named(tracker, cause):
    with pytest.raises(tddcal.RunError, match=f"^tracker: test_own_code.py:.*{cause}"):
        evaluate(tracker=tracker)


def test_one_ap_needs_neither():
    assert evaluate(aps=1, tracker=lambda: 1 / 0, schedule=lambda: 1 / 0).phase_error_rms_deg == 0


def two_sides(graph):
    sides = nx.bipartite.sets(graph)
    return [sorted(sides, key=lambda aps: (len(aps), -max(aps)))]


def test_the_two_groups_as_a_function_give_the_built_in_schedules_figures():
    own, ours = (evaluate(aps=7, schedule=each) for each in (two_sides, "two-group"))
    assert own.figures() == ours.figures()


def test_a_schedule_is_told_the_links_snrs_and_gets_the_slots_that_it_asks_for():
    seen = {}

    def one_way_at_a_time(graph):
        seen.update(nx.get_edge_attributes(graph, "snr_db"))
        return [([ap], []) for ap in graph]

    plan = make_plan(aps=3, graph="line", schedule=one_way_at_a_time, **SMALL)
    heard = [
        [(slot.pilots[each.pilot].tx, each.rx) for each in slot.receptions]
        for slot in plan.schedule.frame
    ]
    assert heard == [[(0, 1)], [(1, 0), (1, 2)], [(2, 1)]]
    strengths = plan.briefing.channels.strengths
    assert seen == {edge: pytest.approx(20 * np.log10(strengths[edge])) for edge in plan.edges}


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        (lambda graph: graph[7], r"raised KeyError: 7 at test_own_code.py:\d+$"),
        (lambda graph: (1 / 0 for _ in graph), "raised ZeroDivisionError.* at test_own_code.py"),
        (lambda graph: None, "returned None, not slots"),
        (lambda graph: [[0, 1]], r"its slot 0 is \[0, 1\], not two lists of APs"),
        (lambda graph: [([0], [2])], "has AP 2, which is not in the graph"),
        (lambda graph: [([0], [0, 1])], "has AP 0 in both windows"),
        (lambda graph: [([0], [1]), ([0, 1], [])], "its slot 1 measures nothing"),
        (lambda graph: [([0], [])], "AP 0 never hears AP 1"),
        (lambda graph: iter(lambda: ([0], [1]), None), "more than 10000 slots"),
    ],
)
def test_a_schedules_fault_is_named(schedule, cause):
    with pytest.raises(tddcal.RunError, match=f"^schedule: test_own_code.py:.*{cause}"):
        make_plan(schedule=schedule)


def test_workers_run_code_that_has_no_name_of_its_own_and_a_journal_never_mixes_it_up(tmp_path):
    scenario = tddcal.load_scenario("paper", s100=None, aligned_start=True, **QUICK)

    def errors(*angles):
        trackers = [answering(lambda angle=angle: [0, np.radians(angle)]) for angle in angles]
        results = tddcal.sweep(scenario, {"tracker": trackers}, workers=2, journal=tmp_path / "j")
        return [round(each.phase_error_rms_deg) for each in results]

    assert errors(10, 20) == [10, 20]
    assert errors(30) == [30]


def test_evaluate_and_sweep_score_them_beside_ours_on_the_same_drops(tmp_path):
    ours = command_json("evaluate", *FLAGS)
    own = command_json("evaluate", *FLAGS, "--tracker", KALMAN, "--schedule", HUBS)
    assert own["baselines"] == {"built_in": ours}
    assert (own["scenario"]["tracker"], own["scenario"]["schedule"]) == (KALMAN, HUBS)
    assert own["uplink_samples_lost_mean"] < ours["uplink_samples_lost_mean"]

    vary = ("--vary", f"schedule=coloring,{HUBS}")
    swept = command_json("sweep", *FLAGS, "--tracker", KALMAN, *vary, cwd=tmp_path)["results"]
    assert [each["scenario"]["tracker"] for each in swept] == [KALMAN, "edge"] * 2
    assert (swept[1]["se_mean"], swept[2]["se_mean"]) == (ours["se_mean"], own["se_mean"])


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("\n\nclass Mine(\n", "mine.py:Mine", "mine.py raised SyntaxError: .* at mine.py:3$"),
        ("import json\njson.loads('')\n", "mine.py:Mine", "JSONDecodeError: .* at mine.py:2$"),
        ("class Mine: pass\n", "mine.py:mine", "no class or function 'mine'; did you mean 'Mine'"),
        ("", "none.py:Mine", "there is no file .*none.py"),
        ("", "mine.py", "is not of the form FILE.py:NAME"),
    ],
)
def test_a_file_that_does_not_load_is_named(tmp_path, text, name, cause):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(tddcal.InputError, match=cause):
        tddcal.load_code(f"{tmp_path}/{name}")


@pytest.mark.parametrize("field", ["tracker", "schedule"])
def test_no_stored_name_runs_code(tmp_path, field):
    (tmp_path / "mine.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w').close()\n"
        "from gnuradio import tddcal\n"
        f"mine = tddcal.load_code({KALMAN if field == 'tracker' else HUBS!r}).function\n"
    )
    name = f"{tmp_path}/mine.py:mine"
    result = evaluate(**{field: tddcal.load_code(name)})
    tddcal.save_scenario(result.scenario, tmp_path / "saved.yaml")
    (tmp_path / "ran").unlink()

    refusal = f"{field}: a scenario alone runs no code. If you trust {name}, give it as --{field}"
    assert refusal in command("evaluate", tmp_path / "saved.yaml", status=2).stderr
    stored = json.loads(json.dumps(result.as_dict()))["scenario"]
    with pytest.raises(tddcal.InputError, match=re.escape(refusal)):
        tddcal.simulate(tddcal.Scenario(**stored))
    assert not (tmp_path / "ran").exists()

    again = command_json("evaluate", tmp_path / "saved.yaml", f"--{field}", name)
    assert again["se_mean"] == pytest.approx(result.se_mean)
