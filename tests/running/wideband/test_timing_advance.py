# SPDX-License-Identifier: GPL-3.0-or-later
"""UEs whose radios do not delay as the APs' do."""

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
