# SPDX-License-Identifier: GPL-3.0-or-later
"""UEs whose radios do not delay as the APs' do, or that hear them badly."""

import numpy as np
import pytest

from gnuradio import tddcal

SMALL = {"bandwidth_mhz": 5, "aps": 3, "slots": 100, "warmup_slots": 85}
WORLDS = {
    "one quicker and one slower, that do not leak": (
        "office",
        {"delay_samples": [20] * 3 + [10, 40]},
    ),
    "of another kind": ("x310", {"ue_radio": "b210"}),
}


@pytest.mark.parametrize("name", WORLDS)
def test_each_ue_is_served_both_ways(name):
    preset, fields = WORLDS[name]
    run = tddcal.simulate(
        tddcal.load_scenario("nr", world=tddcal.load_world(preset, **fields), **SMALL)
    )
    assert min(*run.downlink.bits_per_ue, *run.uplink.bits_per_ue) > 5


def test_a_ue_with_two_weak_links_is_served_as_soon_as_a_strong_one():
    base = tddcal.load_scenario("nr")
    at_0_db = base.noise_dbm - 10 * np.log10(base.ap_power_mw)
    gains = at_0_db + np.transpose([[22] * 4, [7, 6, 15, 15]])
    fields = {"ue_gains_db": gains.tolist(), "ue_snr_db": None, "slots": 70, "warmup_slots": 60}
    run = tddcal.simulate(tddcal.load_scenario("nr", world="b210", **fields))
    assert run.served_ues == [0, 1]
    assert run.settled_slot < run.lock_slot + 20
