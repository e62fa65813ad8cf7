# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks with too many APs for their pilots to take turns."""

from contextlib import ExitStack

import numpy as np
import pytest
from host_processes import Lab

from gnuradio import tddcal


def simulate(scored=60, warmup=100, **fields):
    scenario = tddcal.load_scenario("nr", slots=warmup + scored, warmup_slots=warmup, **fields)
    return tddcal.simulate(scenario)


def test_aps_hold_their_phases_with_links_30_db_apart():
    # Pairs that stand 1 m apart hear each other at 50 dB, and the other pairs at 15 to 20.
    places = [[x + step, y] for x, y in [(5, 5), (15, 5), (5, 15), (15, 15)] for step in (0, 1)]
    world = tddcal.load_world("hall", shadowing_db=0)
    run = simulate(world=world, ap_positions=places, ues=1)
    assert run.settled
    assert run.locked_share == 1
    assert run.phase_error_rms_deg < 6


@pytest.mark.soak
@pytest.mark.timeout(7200)
@pytest.mark.parametrize("world", ["office", "hall"])
@pytest.mark.parametrize(("aps", "uplink", "downlink"), [(16, 0.2, 0.065), (32, 0.27, 0.085)])
def test_calibration_stays_cheap_and_within_5_degrees(world, aps, uplink, downlink):
    runs = [simulate(100, 400, world=world, aps=aps, seed=seed) for seed in range(1, 11)]
    errors, locks = [run.phase_error_rms_deg for run in runs], [run.lock_slot for run in runs]
    print(
        f"\n{world}, {aps} APs: {np.mean(errors):.2f}°, at most {max(errors):.2f}°; locks {locks}"
    )
    assert all(run.settled for run in runs)
    assert all(np.all(np.less_equal(run.calibration_cost, (uplink, downlink))) for run in runs)
    assert np.mean(errors) <= 5


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.timeout(1800)
def test_the_others_serve_on_while_an_ap_joins_late_and_again_after_it_was_killed(tmp_path):
    scenario = tddcal.load_scenario("nr", aps=6, ues=1, bandwidth_mhz=5, world="b210")
    with ExitStack() as stack:
        lab = Lab(stack, tmp_path, scenario)
        tracker, others = lab.tracker(), [0, 1, 2, 4, 5]
        for radio in (*others, "ue0"):
            lab.radio(radio)

        def has_joined():
            assert set(others) <= set(tracker.status["serving_aps"])
            return 3 in tracker.status["serving_aps"]

        lab.run_until(lambda: tracker.status["serving_aps"] == others, within=3)
        for _ in range(2):
            late = lab.radio(3)
            lab.run_until(has_joined, within=2, step=0.025)
            lab.kill(late)
            lab.run_until(lambda: not has_joined(), within=0.3, step=0.025)
