# SPDX-License-Identifier: GPL-3.0-or-later
"""Narrowband rooms in which the start is hardest lock before the warm-up ends."""

import pytest
from rooms import run_room


def locks(**fields):
    run = run_room(100, **fields)
    assert run.locked_share == 1
    assert run.error_deg < 6
    assert run.gain > 0.95


@pytest.mark.parametrize("world", ["b210", "x310", "n310"])
def test_aps_that_join_late_enough_to_cover_each_others_pilots(world):
    locks(world=world, aps=4, sync="air", seed=4)


def test_an_ap_whose_late_pilot_the_ue_covers():
    locks(world="b210", aps=4, antennas=2, sync="air", seed=19)


def test_a_shared_clock_where_the_ue_covers_one_direction():
    locks(world="b210", aps=2, seed=4)
