# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole wideband networks beside other systems."""

from functools import cache

import pytest

from gnuradio import tddcal

SMALL = {"bandwidth_mhz": 5, "slots": 110, "warmup_slots": 70}


@cache
def bits(world, changes=(), **fields):
    """Of the downlink, and of the uplink."""
    world = tddcal.load_world(world, **dict(changes))
    run = tddcal.simulate(tddcal.load_scenario("nr", world=world, **SMALL | fields))
    assert run.locked_share > 0.99
    return run.bits_per_element, run.uplink.bits_per_element


@pytest.mark.parametrize(
    ("world", "change", "fields"),
    [
        ("b210", ("dc_removal_s", None), {}),
        ("office", ("spurs", ((615e3, 16), (-1.2e6, 25))), {}),  # one is on a pilot's tone
        ("office", ("spurs", ((615e3, 16),)), {"sync": "shared"}),
    ],
    ids=["a DC offset", "spurs", "on one clock"],
)
def test_a_steady_tone_costs_little_in_either_direction(world, change, fields):
    clean = bits(world, **fields)
    assert min(clean) > 11
    assert bits(world, (change,), **fields) == pytest.approx(clean, rel=0.03)


def test_bursts_for_a_tenth_of_the_time_leave_four_fifths():
    """Each is 0.3 ms long and 15 dB above the signal, so they touch 11 % of the symbols."""
    clean, shared = (bits("office", each, slots=330) for each in ((), (("burst_db", 35),)))
    assert 0.8 < shared[0] / clean[0] < 0.9
    assert 0.8 < shared[1] / clean[1] < 0.92
