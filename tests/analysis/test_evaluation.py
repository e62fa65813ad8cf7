# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from helpers import command_json, make_plan

from benchmarks.reference_loops import evaluate_reference
from gnuradio import tddcal
from gnuradio.tddcal.analysis.one_drop import evaluate_plan

IDEAL = {"s100": None, "aligned_start": True, "schedule": "unbroken", "tracker": "off"}
TWO_GROUP = {"schedule": "two-group", "tracker": "oscillator"}

# SE and phase error at 2, 8, 16 and 32 APs, from an independent phase-domain model.
EXPECTED = {
    "no phase noise": (IDEAL, (2.40, 4.34, 5.22, 5.95), (0, 0, 0, 0)),
    "uncalibrated": (
        {"tracker": "off", "schedule": "unbroken", "frames": 2000},
        (1.56, 1.63, 1.60, 1.56),
        (104, 104, 104, 104),
    ),
    "direct": ({"tracker": "direct"}, (2.03, 3.27, 3.47, 3.39), (13, 25, 31, 38)),
    "edge": ({}, (2.03, 3.31, 3.62, 3.75), (13, 23, 26, 28)),
    "conjugate": ({"precoder": "conjugate"}, (1.19, 2.04, 2.37, 2.65), (13, 23, 26, 28)),
    "oscillator": ({"tracker": "oscillator"}, (2.03, 3.32, 3.64, 3.78), (13, 23, 25, 27)),
    "two-group": (TWO_GROUP, (2.03, 3.48, 3.91, 4.21), (13, 12, 12, 12)),
}


def evaluate(preset="paper", monte_carlo=False, **fields):
    return tddcal.evaluate(
        tddcal.load_scenario(preset, **fields), monte_carlo=monte_carlo, workers=1
    )


@pytest.mark.parametrize("row", EXPECTED)
@pytest.mark.slow
def test_the_figures_are_those_of_an_independent_model(row):
    fields, rates, errors = EXPECTED[row]
    for aps, drops, rate, error in zip(
        (2, 8, 16, 32), (100, 30, 20, 12), rates, errors, strict=True
    ):
        result = evaluate(aps=aps, drops=drops, **{"frames": 400, **fields})
        assert result.se_mean == pytest.approx(rate, rel=0.05)
        assert result.phase_error_rms_deg == pytest.approx(error, rel=0.15, abs=1e-6)


@pytest.mark.parametrize("precoder", ["zf", "conjugate"])
@pytest.mark.parametrize("aps", [2, 6])
def test_the_closed_form_agrees_with_monte_carlo(precoder, aps):
    fields = {
        "aps": aps,
        "antennas": 24,
        "ues": 4,
        "precoder": precoder,
        "drops": 2,
        "frames": 1500,
    }
    assert evaluate(**fields).se == pytest.approx(evaluate(monte_carlo=True, **fields).se, rel=0.02)


def test_without_phase_noise_the_rate_is_the_textbooks():
    plan = make_plan(aps=3, frames=2, **IDEAL)
    beta = 2 * plan.drop.uplink_gain
    gamma, eta = (
        5 * beta**2 / (5 * beta + 1),
        np.sqrt(beta) / np.sqrt(beta).sum(axis=1, keepdims=True),
    )
    sinr = 54 * np.sqrt(eta * gamma).sum(axis=0) ** 2 / ((beta - gamma).sum(axis=0) + 1)
    assert evaluate_plan(plan).se_per_ue == pytest.approx(0.41 * np.log2(1 + sinr), rel=1e-4)


def test_the_fast_model_agrees_with_numpy_on_every_sample():
    plan = make_plan(aps=6, antennas=16, ues=4, frames=3000)
    result, (se, error_deg) = evaluate_plan(plan), evaluate_reference(plan)
    assert np.mean(result.se_per_ue) == pytest.approx(se, rel=0.01)
    assert np.degrees(np.sqrt(result.error_square)) == pytest.approx(error_deg, rel=0.03)


@pytest.mark.parametrize(
    ("preset", "fields"),
    [
        ("paper", {}),
        ("paper", {"precoder": "conjugate"}),
        (
            "paper",
            {
                "aps": 6,
                "antennas": 16,
                "ues": 4,
                **TWO_GROUP,
                "channel_error_db": -20,
                "unknown_link_phases": True,
            },
        ),
        (
            "paper",
            {
                "antennas": 8,
                "ues": 2,
                "tracker": "oscillator",
                "pll_bandwidth_hz": 2e5,
                "shared_oscillator": True,
            },
        ),
        ("radio", {"aps": 3, "ue_snr_db": 10}),
    ],
    ids=str,
)
def test_the_flowgraph_measures_what_evaluate_predicts_on_the_same_drop(preset, fields):
    scenario = tddcal.load_scenario(preset, drops=1, frames=4000, ue_pilot="measured", **fields)
    predicted, measured = tddcal.evaluate(scenario), tddcal.simulate(scenario)
    assert measured.se_mean == pytest.approx(predicted.se_mean, rel=0.03)
    assert measured.phase_error_rms_deg == pytest.approx(predicted.phase_error_rms_deg, rel=0.1)


def test_two_groups_beat_the_papers_scheme_by_a_tenth_at_32_aps():
    size = {"aps": 32, "drops": 12, "frames": 300}
    assert evaluate(**size, **TWO_GROUP).se_mean > 1.1 * evaluate(**size).se_mean


@pytest.mark.parametrize(("aps", "drops"), [(2, 200), (4, 40), (64, 2)])
def test_two_groups_hold_their_phase_error_at_any_size(aps, drops):
    assert evaluate(aps=aps, drops=drops, frames=400, **TWO_GROUP).phase_error_rms_deg <= 13.5


def test_the_filter_helps_only_weak_pilots():
    def lift(power_mw):
        fields = {"s100": -90, "calibration_power_mw": power_mw, "drops": 60}
        return evaluate(**fields).se_mean / evaluate(tracker="direct", **fields).se_mean - 1

    assert lift(2) == pytest.approx(0.09, abs=0.03)
    assert abs(lift(200)) < 0.01


@pytest.mark.parametrize("schedule", ["coloring", "two-group"])
def test_a_thousand_aps_are_planned_and_evaluated(schedule):
    result = command_json(
        "evaluate",
        "--aps",
        1024,
        "--antennas",
        4,
        "--ues",
        2,
        "--drops",
        1,
        "--frames",
        20,
        "--schedule",
        schedule,
    )
    assert 10 < result["phase_error_rms_deg"] < (25 if schedule == "two-group" else 100)


def test_the_optimizer_writes_a_better_scenario(tmp_path):
    flags = ("--aps", 6, "--antennas", 16, "--ues", 4, "--s100", -110)
    found = command_json("plan", *flags, "--optimize", cwd=tmp_path)
    best = tddcal.load_scenario(tmp_path / "optimized.yaml")
    assert (best.schedule, best.unbroken_slots) != ("coloring", 0)
    given = best.replace(schedule="coloring", unbroken_slots=0, calibration_power_mw=None)
    rates = [tddcal.evaluate(each.replace(drops=1, frames=1000)).se_mean for each in (best, given)]
    assert rates[0] > 1.005 * rates[1]
    assert found["se_mean"] == pytest.approx(rates[0], rel=0.02)


@pytest.mark.parametrize(("name", "value"), [("world", "office"), ("multipath_db", -10)])
def test_a_world_that_needs_samples_is_refused(name, value):
    with pytest.raises(tddcal.InputError, match=f"{name}: evaluate has flat.*use `simulate`"):
        tddcal.evaluate(tddcal.load_scenario("radio", drops=1, **{name: value}))
