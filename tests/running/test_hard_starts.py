# SPDX-License-Identifier: GPL-3.0-or-later
"""Narrowband rooms in which the start is hardest lock before the warm-up ends."""

import pytest
from rooms import run_room
from start_up import StartUp

COVERED_FRAMES = 10  # where no pilot is covered, a link is heard both ways within six


def locks(**fields):
    assert StartUp("radio", 200, **fields).frames_heard_one_way() >= COVERED_FRAMES
    run = run_room(100, **fields)
    assert run.locked_share == 1
    assert run.error_deg < 6
    assert run.gain > 0.95


@pytest.mark.parametrize("world", ["b210", "x310", "n310"])
def test_aps_that_join_late_enough_to_cover_each_others_pilots(world):
    locks(world=world, aps=4, sync="air", seed=4)


def test_an_ap_whose_late_pilot_the_ue_covers():
    locks(world="b210", aps=4, antennas=2, sync="air", seed=19)


def test_in_another_seed_no_pilot_is_covered():
    start = StartUp("radio", 200, world="b210", aps=4, sync="air", seed=2)
    assert start.frames_heard_one_way() < COVERED_FRAMES


def test_a_shared_clock_where_the_ue_covers_one_direction():
    locks(world="b210", aps=2, seed=4)
