# SPDX-License-Identifier: GPL-3.0-or-later
import json
from decimal import Decimal

import numpy as np
import pytest
import yaml
from helpers import command, qo100_record, rms_deg, wrap
from power_laws import SLOPES, best_fixed_gains, power_law

from gnuradio import tddcal


def oscillator(times, offset_hz, noise_rate, wander_hz, seed=0):
    random, steps = np.random.default_rng(seed), np.diff(times, prepend=times[0])
    frequency = offset_hz + np.cumsum(
        wander_hz * np.sqrt(steps) * random.standard_normal(len(times))
    )
    return np.cumsum(
        2 * np.pi * frequency * steps
        + np.sqrt(noise_rate * steps) * random.standard_normal(len(times))
    )


def write_log(path, times, phases, noise_deg=0, origin=0):
    noisy = wrap(phases + np.random.default_rng(9).normal(0, np.radians(noise_deg), len(times)))
    path.write_text(
        "time_s,phase_rad\n"
        + "".join(
            f"{origin + Decimal(f'{t:.9f}')},{p:.7f}\n" for t, p in zip(times, noisy, strict=True)
        )
    )
    return path


@pytest.mark.parametrize(("ahead", "limit_deg"), [(0.1, 5.2), (0.5, 7.5)])
def test_a_real_record_is_predicted(tmp_path, ahead, limit_deg):
    command("track", qo100_record(), "--ahead", ahead, "--out", tmp_path / "out.csv")
    record, predicted = (
        np.loadtxt(path, delimiter=",", skiprows=1)
        for path in (qo100_record(), tmp_path / "out.csv")
    )
    assert (tmp_path / "out.csv").read_text().startswith("time_s,predicted_rad\n")
    assert np.array_equal(record[:, 0], predicted[:, 0])
    assert rms_deg((record - predicted)[1000:, 1]) < limit_deg


def test_a_prediction_uses_only_rows_that_are_old_enough(tmp_path):
    times = np.arange(2000) / 100
    phases = oscillator(times, 3, 0.01, 0.05)
    before = tddcal.track(write_log(tmp_path / "a.csv", times, phases, 2), 0.3).predicted_rad
    phases[1000:] += 0.05
    after = tddcal.track(write_log(tmp_path / "b.csv", times, phases, 2), 0.3).predicted_rad
    assert np.flatnonzero(before != after)[0] == 1030


@pytest.mark.parametrize(
    ("step", "offset_hz", "noise_rate", "wander_hz", "noise_deg"),
    [
        (0.01, -0.5, 1e-3, 0.03, 3),
        (1e-3, 400, 0.5, 20, 1),
        (1.0, 0.2, 1e-3, 3e-4, 15),
        (1e-4, 30, 1e-4, 0.5, 8),
        (0.01, 5, 2.0, 0.1, 0.2),
    ],
)
@pytest.mark.parametrize("uneven", [False, True])
def test_any_oscillator_is_predicted_nearly_as_well_as_by_the_best_filter(
    tmp_path, step, offset_hz, noise_rate, wander_hz, noise_deg, uneven
):
    random = np.random.default_rng(1)
    times = np.cumsum(step * (random.uniform(0.2, 1.1, 12_000) if uneven else np.ones(12_000)))
    tracking = tddcal.track(
        write_log(
            tmp_path / "log.csv",
            times,
            oscillator(times, offset_hz, noise_rate, wander_hz),
            noise_deg,
        )
    )

    # The error of a Kalman filter that is told the true levels.
    covariance, variances, noise = np.eye(2), [], np.radians(noise_deg) ** 2
    for dt in np.diff(times):
        move = np.array([[1, dt], [0, 1]])
        covariance = (
            move @ covariance @ move.T
            + np.diag([noise_rate * dt, 0])
            + (2 * np.pi * wander_hz) ** 2 * dt * np.outer([dt, 1], [dt, 1])
        )
        variances.append(covariance[0, 0] + noise)
        covariance = covariance - np.outer(covariance[0], covariance[0]) / variances[-1]
    assert rms_deg(tracking.error_rad[1000:]) < 1.05 * np.degrees(
        np.sqrt(np.mean(variances[1000:]))
    )


def test_the_report_is_a_scenario_with_the_true_levels(tmp_path):
    times = np.arange(60_000) / 1000
    rate = 4 * np.pi**2 * 1e10 * 1e-13
    log = write_log(
        tmp_path / "log.csv", times, oscillator(times, 120, 2 * rate, np.sqrt(2) * 0.5), 0.5
    )
    text = command("track", log, "--plot", tmp_path / "plot.png").stdout
    (tmp_path / "found.yaml").write_text(text[text.index("# For a scenario") :])
    scenario = tddcal.load_scenario(tmp_path / "found.yaml")
    assert scenario.s100 == pytest.approx((-130, -130), abs=0.5)
    assert scenario.wander_hz == pytest.approx((0.5, 0.5), rel=0.25)
    assert scenario.offset_hz[0] - scenario.offset_hz[1] == pytest.approx(120, abs=15)
    assert yaml.safe_load(text[text.index("aps:") :])["aps"] == 2
    assert tddcal.track(log).measurement_noise_deg == pytest.approx(0.5, rel=0.1)
    assert (tmp_path / "plot.png").stat().st_size > 10_000


def test_unix_times_lose_no_precision(tmp_path):
    times = np.arange(3000) * 1e-6
    phases = oscillator(times, 1e5, 1, 0)
    near, far = (
        tddcal.track(write_log(tmp_path / "log.csv", times, phases, 1, origin), 5e-6)
        for origin in (0, 1_800_000_000)
    )
    assert np.array_equal(near.predicted_rad, far.predicted_rad)
    assert far.prediction_error_rms_deg < 1.5


def test_a_gap_and_a_jump_are_survived(tmp_path):
    times = np.delete(np.arange(9000) / 100, slice(2000, 6000))
    phases = oscillator(times, 7, 1e-3, 0.05)
    phases[3500:] += 2
    errors = tddcal.track(write_log(tmp_path / "log.csv", times, phases, 2)).error_rad
    assert rms_deg(errors[2020:3500]) < 2.5
    assert rms_deg(errors[3510:]) < 2.5


def test_a_one_way_log_gives_each_aps_offset_and_quality(tmp_path):
    links = [(3, 7), (7, 3), (7, 9), (9, 7), (3, 9), (9, 3)] * 4000
    times = np.arange(len(links)) / 1000
    levels = {3: (0, 1e-3), 7: (20, 0.1), 9: (-35, 1e-2)}
    sent, heard = (
        {ap: -oscillator(times, *level, 0, seed=ap + side) for ap, level in levels.items()}
        for side in (0, 100)
    )
    rows = [
        f"{time},{tx},{rx},{wrap(heard[rx][row] - sent[tx][row] + tx * rx)}"
        for row, (time, (tx, rx)) in enumerate(zip(times, links, strict=True))
    ]
    (tmp_path / "log.csv").write_text("\n".join(["time_s,tx,rx,phase_rad", *rows]))
    tracking = tddcal.track(tmp_path / "log.csv")
    assert tracking.aps == [3, 7, 9]
    assert tracking.oscillators["offset_hz"] == pytest.approx([0, 20, -35], abs=0.2)
    assert tracking.oscillators["s100"][1] == pytest.approx(
        10 * np.log10(0.1 / (4 * np.pi**2 * 1e10)), abs=1
    )
    assert tracking.oscillators["s100"][1] > max(tracking.oscillators["s100"][::2]) + 6


def write_values(path, values, header="", times=None):
    rows = [f"{value:.16g}" for value in values]
    if times is not None:
        rows = [f"{time},{row}" for time, row in zip(times, rows, strict=True)]
    path.write_text(header + "\n".join(rows) + "\n")
    return path


@pytest.mark.parametrize("kind", SLOPES)
def test_every_power_law_is_predicted_as_well_as_by_the_best_fixed_gains(tmp_path, kind):
    phases, aheads = power_law(kind, 20_000, seed=11), (1, 10, 50)
    log = write_log(tmp_path / "log.csv", np.arange(len(phases)), phases + 0.3 * np.arange(20_000))
    for ahead, best in zip(aheads, best_fixed_gains(phases, aheads), strict=True):
        tracking = tddcal.track(log, ahead)
        assert tracking.prediction_error_rms_deg < 1.05 * np.degrees(best)
        assert tracking.stated_error_rms_deg == pytest.approx(
            tracking.prediction_error_rms_deg, rel=0.25
        )


def test_a_steady_oscillator_is_held_and_its_own_error_is_stated(tmp_path):
    real, stated, times = 0, 0, np.arange(3000) / 100
    for seed in range(8):
        phases = 2 * np.pi * 3 * times + np.random.default_rng(seed).normal(0, 0.1, len(times))
        tracking = tddcal.track(write_log(tmp_path / "log.csv", times, phases), 0.5)
        assert tracking.prediction_error_rms_deg < 1.05 * np.degrees(0.1)
        real += np.mean(wrap(tracking.predicted_rad - 2 * np.pi * 3 * times)[300:] ** 2)
        stated += np.mean(tracking.predicted_variance[300:])
    assert 1 / 1.5 < np.sqrt(stated / real) < 1.5


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("step_hz", [0.3, 2, 12.5, 25, -33.3, 48])
def test_a_step_in_frequency_is_followed(tmp_path, step_hz, uneven):
    steps = np.random.default_rng(2).uniform(0.007, 0.01, 800) if uneven else np.full(800, 0.01)
    times = np.cumsum(steps)
    phases = 2 * np.pi * step_hz * np.maximum(times - times[300], 0)
    tracking = tddcal.track(write_log(tmp_path / "log.csv", times, phases, 2))
    assert tracking.as_dict()["frequency_offset_hz"] == pytest.approx(step_hz, abs=0.02)
    assert rms_deg(tracking.error_rad[400:]) < 2.4
    assert not tracking.locked[300:330].all()
    assert tracking.locked[400:].mean() > 0.98


@pytest.mark.parametrize("noisy", [slice(0, 200), slice(300, 500), slice(700, 900)], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_a_stretch_of_noise_is_not_in_lock_and_leaves_no_trace(tmp_path, noisy, seed):
    times, quiet = np.arange(900) / 100, np.ones(900, bool)
    phases = 2 * np.pi * 2 * times
    phases[noisy] = np.random.default_rng(seed).uniform(0, 2 * np.pi, 200)
    quiet[:20] = quiet[noisy.start : noisy.stop + 80] = False
    tracking = tddcal.track(write_log(tmp_path / "log.csv", times, phases, 2))
    assert tracking.as_dict()["frequency_offset_hz"] == pytest.approx(2, abs=0.02)
    assert not tracking.locked[noisy][10:].any()
    assert tracking.locked[quiet].mean() > 0.98
    assert rms_deg(tracking.error_rad[quiet]) < 2.4
    assert tracking.locked_share == pytest.approx(0.75, abs=0.05)
    assert tracking.measurement_noise_deg == pytest.approx(2, rel=0.3)


def test_a_frequency_that_drifts_past_half_the_rate_is_folded(tmp_path):
    times = np.arange(4000) / 100
    phases = 2 * np.pi * (45 * times + 0.125 * times**2)  # from 45 to 55 Hz
    tracking = tddcal.track(write_log(tmp_path / "log.csv", times, phases, 1))
    assert tracking.as_dict()["frequency_offset_hz"] == pytest.approx(-45, abs=0.1)
    assert np.abs(tracking.frequency_hz).max() <= 50


def test_noise_cannot_be_tracked_and_gives_no_fields(tmp_path):
    times = np.arange(3000) / 100
    log = write_log(tmp_path / "log.csv", times, np.random.default_rng(0).uniform(0, 7, 3000))
    assert tddcal.track(log).oscillators == {}
    done = command("track", log, "--plot", tmp_path / "plot.png", status=1)
    assert "cannot be tracked" in done.stderr
    assert "s100" not in done.stdout
    assert json.loads(command("track", log, "--json", status=1).stdout)["scenario"] == {}


def test_a_few_rows_are_read_but_give_no_fields(tmp_path):
    log = write_values(tmp_path / "log.txt", [1e-9, 3e-9, 5e-9, 7e-9])
    text = command("track", log, "--interval", 1, "--carrier", 1e7).stdout
    assert "time error in seconds" in text
    assert "4 rows are too few" in text
    assert "s100" not in text


@pytest.mark.parametrize("cell", ["", "NaN", "nan", "#N/A"])
def test_a_phase_that_is_missing_is_a_lost_row(tmp_path, cell):
    rows = [f"{row / 100},{cell if row % 7 == 3 else wrap(0.5 * row)}" for row in range(700)]
    (tmp_path / "log.csv").write_text("\n".join(["time_s,phase_rad", *rows]))
    figures = tddcal.track(tmp_path / "log.csv").as_dict()
    assert (figures["rows"], figures["lost_rows"]) == (600, 100)
    assert figures["frequency_offset_hz"] == pytest.approx(50 / (2 * np.pi), abs=1e-3)


def test_a_lost_reading_keeps_its_place_in_a_log_without_times(tmp_path):
    errors = 1e-9 * np.arange(100.0)
    errors[[0, 40, 41]] = np.nan
    tracking = tddcal.track(write_values(tmp_path / "log.txt", errors), interval=2, carrier=1e7)
    assert tracking.log.lost == 3
    assert tracking.log.phase == pytest.approx(np.pi * 1e-2 * (tracking.log.seconds + 2))


_ROWS, _CARRIER = 4000, 2.4e9
_TIMES = np.arange(_ROWS) * 2
# Several turns from one row to the next, and a noise of two radians.
_ERROR = oscillator(_TIMES, 3.7, 2, 0) / (2 * np.pi * _CARRIER)
_FRACTION = np.diff(_ERROR, prepend=_ERROR[0] - _ERROR[1]) / 2
_DAYS = [f"{60_000.25 + time / 86_400:.6f}" for time in _TIMES]


@pytest.mark.parametrize(
    ("values", "header", "times", "options"),
    [
        (_ERROR, "", None, {"interval": 2}),
        (_ERROR, "# Phase, from a counter\nTau: 2\n", None, {"interval": 2}),
        (_ERROR, "time_s,phase_s\n", _TIMES, {}),
        (_ERROR, "phase_s\n", None, {"interval": "2"}),
        (_ERROR, "", _TIMES, {}),
        (_ERROR, "", range(1, _ROWS + 1), {"interval": 2}),
        (_ERROR, "", _DAYS, {"interval": 2}),
        (_ERROR, "MJD,Phase (s)\n", _DAYS, {"interval": 2}),
        (_ERROR * 1e9, "time_s,TIE [ns]\n", _TIMES, {}),
        (_ERROR * 1e9, "time_s,phase\n", _TIMES, {"unit": "ns"}),
        (_FRACTION, "", None, {"interval": 2, "unit": "fractional"}),
        (_FRACTION, "Type: Frequency\n", None, {"interval": 2}),
        (_FRACTION, "time_s,fractional_frequency\n", _TIMES, {}),
        (_FRACTION * _CARRIER, "time_s,frequency_hz\n", _TIMES, {"carrier": None}),
        ((1 + _FRACTION) * _CARRIER, "", None, {"interval": 2}),
        ((1 + _FRACTION) * _CARRIER, "time_s,frequency_hz\n", _TIMES, {}),
    ],
)
def test_a_counters_log_gives_the_same_oscillator_in_any_form(
    tmp_path, values, header, times, options
):
    log = write_values(tmp_path / "log.txt", values, header, times)
    found = tddcal.track(log, **{"carrier": _CARRIER, **options}).oscillators
    assert found["offset_hz"] == pytest.approx([0, -3.7], abs=0.02)
    assert found["s100"] == pytest.approx([10 * np.log10(1 / (2e5 * np.pi) ** 2)] * 2, abs=0.5)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1e-9\n2e-9\n3e-9\n", {}, "needs --interval .* and --carrier"),
        ("1e-9\n2e-9\n3e-9\n", {"carrier": 1e7}, r"needs --interval \([^()]*\)$"),
        ("time_s,phase_s\n0,1e-9\n1,2e-9\n", {}, "needs --carrier"),
        ("time_s,frequency_hz\n0,10000000.1\n1,10000000.2\n", {}, "needs --carrier"),
        ("time_s,frequency_hz\n0,1e7\n1,1e7\n", {"carrier": 2.4e9}, "neither near --carrier"),
        ("phase_rad\n1\n2\n", {}, "needs --interval"),
        ("12.5\n13.5\n14.5\n", {"interval": 1, "carrier": 1e7}, "line 1: .*give --unit"),
        ("# phase in degrees\n.1\n.2\n", {"interval": 1, "carrier": 1e7}, "give --unit"),
        ("time_s,phase\n0,1\n", {}, "needs --unit"),
        ("time_s,phase_rad\n0,1\n", {"unit": "s"}, "phase_rad, but --unit is s"),
        ("time_s,phase_rad\n0,1\n1,1\n", {"interval": 3}, "1 s apart, but --interval is 3"),
        ("60000.1 1e-9\n60000.2 2e-9\n", {"carrier": 1e7}, "seconds or an MJD"),
        ("time_s,phase_rad\n0,\n1,nan\n", {}, "no row has a value"),
        ("time_s,tx,rx,phase_s\n0,0,1,0\n", {"carrier": 1e7}, "one-way log needs phase_rad"),
        ("1e-9\n", {"interval": "nan"}, "interval: 'nan' is not a positive number"),
        ("1e-9\n", {"carrier": -1}, "carrier: -1 is not a positive number"),
        ("1e-9\n", {"unit": "ppm"}, "unit: 'ppm' is none of"),
    ],
)
def test_a_log_that_leaves_something_open_says_what_it_needs(tmp_path, text, options, message):
    (tmp_path / "log.txt").write_text(text)
    with pytest.raises(tddcal.InputError, match=message):
        tddcal.track(tmp_path / "log.txt", **options)


@pytest.mark.parametrize("resolution", [0, 1e-10])
def test_readings_that_stand_still_are_tracked(tmp_path, resolution):
    errors = 5e-9 + resolution * (np.arange(2000) // 37)
    tracking = tddcal.track(write_values(tmp_path / "log.txt", errors), interval=1, carrier=1e7)
    assert tracking.prediction_error_rms_deg < 0.2
    assert tracking.oscillators["offset_hz"][1] == pytest.approx(-1e7 * resolution / 37, abs=1e-4)


def test_the_allan_deviation_is_the_textbooks_and_the_model_follows_it(tmp_path):
    phases = power_law("flicker frequency", 8192, seed=3)
    points = tddcal.track(write_log(tmp_path / "log.csv", np.arange(8192) / 10, phases)).allan[0, 1]
    assert points.tau_s[:7] == pytest.approx(0.1 * 2 ** np.arange(7))
    for tau, measured, fitted, _ in list(zip(*points, strict=True))[:7]:
        hertz = np.diff(phases[:: round(tau * 10)]) / (2 * np.pi * tau)
        assert measured == pytest.approx(np.sqrt(np.mean(np.diff(hertz) ** 2) / 2), rel=0.15)
        assert fitted == pytest.approx(measured, rel=0.15)
