# SPDX-License-Identifier: GPL-3.0-or-later
from decimal import Decimal

import numpy as np
import pytest
import yaml
from helpers import command, qo100_record, rms_deg, wrap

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
