# SPDX-License-Identifier: GPL-3.0-or-later
"""The oscillator tracker where links move, frequencies step, and measurements cannot be used."""

import numpy as np
import pytest
from moving_links import WIDEBAND, Line, rayleigh, turning

STEPS_HZ = [*range(10, 501, 10), 800, 1000, 2000, 3333, -7000]  # with whole and half turns a slot


def check_honest(line):
    assert 1 / 1.5 < line.stated_deg() / line.error_deg() < 1.5
    assert line.wrong_slots() < 0.01 * line.slots


def stepping(angle):
    return lambda seconds, random: np.exp(1j * angle * np.floor(seconds / 0.0973))


@pytest.mark.parametrize("aps", [2, 4, 8])
@pytest.mark.parametrize(
    "link",
    [turning(0), turning(20), rayleigh(1), rayleigh(20), stepping(0.3), stepping(np.pi)],
    ids=["still", "turning", "fading slowly", "fading fast", "small steps", "half turns"],
)
def test_a_links_own_phase_is_kept_out_of_the_oscillators(aps, link):
    line = Line(aps, 2000).measure(link).track()
    assert line.locked[50:].mean() > 0.99
    assert line.error_deg() < 4.1
    check_honest(line)


def test_a_tracker_that_is_told_of_still_links_does_not_follow_one_that_turns():
    assert Line(doppler_hz=0).measure(turning(20)).track().locked[200:].mean() < 0.5


@pytest.mark.parametrize(("snr_db", "samples"), [(0, 64), (-10, 256)])
def test_weak_links_lock(snr_db, samples):
    line = Line(4).measure(turning(20), snr_db, samples).track()
    assert line.locked[100:].all()
    assert line.error_deg() < 8
    check_honest(line)


@pytest.mark.parametrize("s100", [-135, -108])
def test_oscillators_are_learned_through_moving_links(s100):
    line = Line(3, 2500, s100=s100).measure(rayleigh(10)).track()
    assert line.locked[500:].mean() > 0.95
    assert line.stated_deg(500) == pytest.approx(line.error_deg(500), rel=0.2)


@pytest.mark.parametrize("slope_rad", [1, 6])
def test_vague_slopes_are_averaged_until_they_count_the_turns(slope_rad):
    for seed in range(4):
        line = Line(16, 400, seed, **WIDEBAND).measure(turning(20), 20, 300, slope_rad).track()
        assert line.locked[150:].all()
        assert line.error_deg(0) < 5  # an alias would be off by a quarter turn or more


@pytest.mark.parametrize(
    ("fields", "pilots"),
    [
        ({}, {}),
        ({"doppler_hz": 0}, {}),
        ({}, {"snr_db": 0}),
        (WIDEBAND, {"samples": 300, "slope_rad": 6}),
    ],
    ids=["moving", "still", "weak", "wideband"],
)
def test_any_step_in_frequency_ends_the_lock_and_is_acquired_anew(fields, pilots):
    for seed, hertz in enumerate(STEPS_HZ):
        line = Line(2, 500, seed, **fields).step_frequency(1, 200 + seed * 0.37 % 1, hertz)
        line.measure(**pilots).track()
        assert line.locked[150:200].mean() > 0.8, hertz
        assert not line.locked[200 : 225 if hertz < 30 else 215].all(), hertz
        assert line.locked[400:].all(), hertz
        assert line.error_deg(400) < 8, hertz


@pytest.mark.parametrize("jumps", [(np.pi, 0), (np.pi / 2, np.pi / 2), (0.6, 0), (1, -2.5)])
def test_a_jump_of_an_oscillator_is_not_taken_for_the_links(jumps):
    line = Line(2, 500)
    line.tx[300:, :, 1] += jumps[0]
    line.rx[300:, :, 1] += jumps[1]
    line.measure(turning(20)).track()
    assert not line.locked[300:310].all()
    assert line.locked[340:].all()
    assert line.error_deg(310) < 5


@pytest.mark.parametrize("doppler_hz", [0, 20])
@pytest.mark.parametrize("fault", [np.pi, 0.001], ids=["flips", "random"])
def test_a_direction_with_a_phase_of_its_own_in_each_burst_never_locks(fault, doppler_hz):
    for seed in range(5):
        line = Line(3, seed=seed, doppler_hz=doppler_hz).measure()
        line.phase[:1200, 1, seed % 2] += fault * line.random.integers(0, 10**6, 1200)
        line.track()
        assert not line.locked[:1200, 2].any()
        assert line.locked[50:, :2].all()
        assert line.locked[1300:].all()
        check_honest(line)


@pytest.mark.parametrize("steps", [(1, 0), (0, -0.7), (2, -2), (1, 2), (np.pi, 0), (np.pi, np.pi)])
def test_a_constant_step_in_each_burst_never_locks(steps):
    line = Line().measure()
    line.phase[:, 0] += np.outer(np.arange(line.slots), steps)
    assert not line.track().locked.any()


@pytest.mark.parametrize("directions", [[0], [0, 1]])
def test_a_silent_link_loses_its_trust(directions):
    line = Line(3).measure(turning(20))
    line.heard[300:1200, 1, directions] = False
    line.track()
    assert not line.locked[373:1200, 2].any()
    assert line.locked[50:, :2].all()
    assert line.locked[1230:].all()
    check_honest(line)


def test_lost_and_wild_measurements_leave_the_lock_truthful():
    line = Line(4, 3000).measure(rayleigh(5))
    line.heard &= line.random.random(line.heard.shape) > 0.2
    line.phase += (line.random.random(line.phase.shape) < 0.01) * line.random.uniform(
        0, 7, line.phase.shape
    )
    assert line.track().locked[100:].mean() > 0.97
    assert line.error_deg() < 4.5
    check_honest(line)
