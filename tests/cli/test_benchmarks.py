# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark of the hosts: its recording must give each of them all of its work."""

import time
from contextlib import ExitStack

import pytest

from gnuradio.tddcal.cli.benchmarks.bare_thread import BareThread
from gnuradio.tddcal.cli.benchmarks.hosts import Size
from gnuradio.tddcal.cli.benchmarks.recorded_network import record
from gnuradio.tddcal.cli.benchmarks.replayed_hosts import (
    SETTLING_SLOTS,
    replay_to_radio,
    replay_to_tracker,
)

SLOW = 0.1
in_real_time = pytest.mark.soak  # its clock waits for nobody


@pytest.fixture(scope="module")
def recording():
    return record(Size(3, 2, 5).scenario().replace(slots=SETTLING_SLOTS + 105))


@in_real_time
@pytest.mark.parametrize("is_ue", [False, True])
def test_a_radios_host_locks_to_the_recording(recording, is_ue):
    assert replay_to_radio(recording, SLOW, is_ue).late_percent < 50


@in_real_time
def test_the_tracker_serves_the_recorded_aps_but_is_late_for_a_clock_that_races(recording):
    assert replay_to_tracker(recording, SLOW).late_percent < 50
    assert replay_to_tracker(recording, 100).late_percent > 50


def test_a_bare_thread_counts_the_times_that_it_has_missed():
    with ExitStack() as stack:
        bare = BareThread(stack)
        bare.wake(time.monotonic() - 3000, period_s=1000, allowed_s=2500, count=4)
        assert bare.late_percent() == 25
