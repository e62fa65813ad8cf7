# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from helpers import SMALL, make_plan, rms_deg
from moving_links import Line
from power_laws import power_law
from tracked import Oscillators

from gnuradio import tddcal

SHORT_SLOTS = {"slot_samples": 400, "guard_samples": 8, "demod_pilot_samples": 8}
STILL_LINKS = {"link_doppler_hz": 0, "pilot_period": None}  # test_moving_links.py has the others


def radio(slots=600, **fields):
    return Oscillators(make_plan("radio", **{**SHORT_SLOTS, **STILL_LINKS, **fields}), slots)


def longest_run(flags):
    edges = np.diff(np.concatenate([[0], flags, [0]]).astype(int))
    return np.max(np.flatnonzero(edges < 0) - np.flatnonzero(edges > 0), initial=0)


def wrongly_locked(truth):
    return longest_run(
        truth.locked.all(axis=1) & (np.abs(truth.errors).max(axis=1) > np.radians(45))
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"aps": 2},
        {"aps": 8},
        {"aps": 8, "schedule": "two-group"},
        {"aps": 5, "graph": "complete"},
        {"aps": 8, "extra_edges": 4, "schedule": "two-group"},
        {"aps": 4, "s100": [-80, -95, -85, -110], "unbroken_slots": 2},
        {"aps": 4, "latency_slots": 7, "s100": -90},
    ],
    ids=str,
)
def test_the_predicted_variance_is_the_true_one(fields):
    plan = make_plan(
        tracker="oscillator",
        unknown_link_phases=True,
        **{**SMALL, "antennas": 32, "link_snr_db": 5},
        **fields,
    )
    truth = Oscillators(plan, 6000)
    truth.track(truth.measure())
    assert truth.variances[200:].mean() == pytest.approx(truth.pair_square(), rel=0.15)


@pytest.mark.parametrize("latency", [1, 4, 30])
def test_offsets_of_many_turns_are_acquired_and_predicted_over_any_latency(latency):
    truth = radio(aps=4, reference_ppm=10, latency_slots=latency)
    assert np.ptp(truth.frequency[0]) * 400 > 10 * np.pi
    truth.track(truth.measure())
    assert truth.locked[60 + latency :].all()
    assert rms_deg(truth.errors[100:]) < 10


@pytest.mark.parametrize("told", [-150, -60])
def test_noise_levels_are_learned_from_a_wrong_start(told):
    right = radio(3000, aps=3)
    rows = right.measure()
    best = right.track(rows).pair_square(1000)
    right.plan = tddcal.Plan(right.plan.scenario.replace(s100=told, wander_hz=0))
    rows["variance"] *= 10 ** ((told + 120) / 30)
    right.track(rows)
    assert right.pair_square(1000) < 1.1 * best
    assert right.variances[1000:].mean() == pytest.approx(right.pair_square(1000), rel=0.2)


def test_lock_holds_and_stays_truthful_with_30_percent_lost():
    truth = radio(8000, aps=4)
    rows = truth.measure()
    truth.track(rows[truth.random.random(len(rows)) > 0.3])
    assert truth.locked[100:].all()
    assert truth.variances[200:].mean() == pytest.approx(truth.pair_square(), rel=0.15)


def test_late_measurements_count_at_their_own_times():
    truth = radio(aps=2)
    rows = truth.measure()
    late = rows["rx"] == 0
    rows["slot"][late] += 3
    rows["time"][late] -= 3 * 400
    truth.track(rows[np.argsort(rows["slot"], kind="stable")])
    assert truth.locked[100:].all()
    assert rms_deg(truth.errors[100:]) < 4


def test_outliers_are_rejected():
    truth = radio(2000, aps=3)
    rows = truth.measure()
    clean = truth.track(rows).pair_square()
    wild = (truth.random.random(len(rows)) < 0.03) & (rows["slot"] > 100)
    rows["phase"][wild] += truth.random.uniform(0.5, 2 * np.pi - 0.5, wild.sum())
    assert truth.track(rows).pair_square() < 1.1 * clean
    assert truth.tracker.outliers() == wild.sum()


@pytest.mark.parametrize("graph", ["line", "complete"])
@pytest.mark.parametrize(
    ("tx_jump", "rx_jump"), [(np.pi, 0), (np.pi / 2, np.pi / 2), (np.pi, np.pi), (1, -2.5)]
)
def test_a_slip_drops_the_lock_at_once_and_it_returns(tx_jump, rx_jump, graph):
    truth = radio(aps=3, graph=graph)
    truth.tx[300 * 400 :, 1] += tx_jump
    truth.rx[300 * 400 :, 1] += rx_jump
    truth.track(truth.measure())
    assert not truth.locked[300:320, 1].all()
    assert wrongly_locked(truth) <= 4 + 2 * truth.plan.frame_slots  # the latency, and two misses
    assert truth.locked[360:].all()
    assert rms_deg(truth.errors[360:]) < 4


def test_a_wrong_alias_is_found_out():
    truth = radio()
    rows = truth.measure()
    misled = rows["slot"] < 200
    rows["frequency"][misled] += np.where(rows["rx"][misled] == 1, 1, -1) * 2 * np.pi / 400
    truth.track(rows)
    assert rms_deg(truth.errors[150:200, 1]) > 45
    assert not truth.locked[200:230].all()
    assert truth.locked[260:].all()
    assert rms_deg(truth.errors[260:]) < 4


@pytest.mark.parametrize("step_hz", [300, 2500, 20_000])  # the second is a whole turn in a slot
def test_a_step_in_frequency_is_acquired_anew(step_hz):
    truth = radio()
    step = 2 * np.pi * step_hz / 1e6
    truth.frequency[300 * 400 :, 1] += step
    for phases in (truth.tx, truth.rx):
        phases[300 * 400 :, 1] += step * np.arange(300 * 400)
    truth.track(truth.measure())
    assert wrongly_locked(truth) <= 25
    assert truth.locked[400:].all()
    assert rms_deg(truth.errors[400:]) < 4


def test_only_a_silent_ap_loses_its_lock():
    truth = radio(3000, aps=4)
    rows = truth.measure()
    silent = ((rows["tx"] == 0) | (rows["rx"] == 0)) & (rows["slot"] >= 300) & (rows["slot"] < 2500)
    truth.track(rows[~silent])
    assert truth.locked[100:, 1:].all()
    assert not truth.locked[1500:2500, 0].any()
    assert truth.locked[2550:].all()
    assert rms_deg(truth.errors[2550:]) < 4


@pytest.mark.parametrize("kind", ["flicker phase", "flicker frequency"])
@pytest.mark.parametrize("doppler_hz", [0, 20])
def test_flicker_is_learned_as_it_streams(kind, doppler_hz):
    line = Line(2, 12_000, doppler_hz=doppler_hz, s100=-160, latency_slots=30)
    for side, phases in enumerate((line.tx, line.rx)):
        # A reference's frequency drives both synthesisers, which each add their own phase noise.
        noise = power_law(kind, 4 * line.slots, seed=side * (kind == "flicker phase")) / 4
        phases[..., 1] += np.interp(line.seconds[..., 0] * 4e3, np.arange(len(noise)), noise)
    line.measure(snr_db=40).track()
    assert line.locked[3000:].mean() > 0.98
    assert 1 / 1.5 < line.stated_deg(3000) / line.error_deg(3000) < 1.5
