# SPDX-License-Identifier: GPL-3.0-or-later
"""The switch of `tracker --web`, as the hosts and the air see it."""

import re
from contextlib import ExitStack
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from helpers import wait_until
from host_processes import Lab

from gnuradio import tddcal

pytestmark = [pytest.mark.virtual, pytest.mark.slow]


def test_aps_send_uncorrected_while_it_is_off_and_mute_once_the_tracker_has_gone(tmp_path):
    with ExitStack() as stack:
        lab = Lab(stack, tmp_path, tddcal.load_scenario("radio"))
        tracker = lab.tracker("--web", 0)
        ap, _, ue = (lab.radio(index) for index in (0, 1, "ue"))
        url = wait_until(lambda: re.search(r"http://\S+", tracker.text))[0]

        def gain():
            return ue.status["coherent_gain_ratio"] or 0

        def switch(body):
            request = Request(f"{url}/calibrating", body, method="PUT")
            build_opener(ProxyHandler({})).open(request).close()

        lab.run_until(lambda: gain() > 0.95, within=1)
        switch(b"false")
        # Two APs of any phases give half of the ideal gain, as one AP would not: that is a quarter.
        lab.run_until(lambda: 0.4 < gain() < 0.6 and not ue.status["missing_aps"], within=1)
        wait_until(lambda: "calibration is switched off" in str(ap.status["why_unlocked"]))
        switch(b"true")
        lab.run_until(lambda: gain() > 0.95 and ap.status["locked"], within=0.5)
        switch(b"false")
        lab.run_until(lambda: gain() < 0.6, within=1)
        lab.kill(tracker)
        lab.run_until(lambda: gain() < 0.05, within=1.5)
        assert tracker.text.count("calibration was switched off") == 2
