# SPDX-License-Identifier: GPL-3.0-or-later
"""`nr` locks and serves in every world, at every rate, with one antenna or two.

Each lab of the soak is a test of its own, so `-m soak -k "10MHz and seed2"` runs a piece.
"""

import functools
import itertools
from typing import NamedTuple

import pytest
from start_up import StartUp

from gnuradio import tddcal

LATEST_LOCK = 600  # periods in 1.5 s
SCORED, SETTLING = 40, 20  # periods at the end of a run; and between the lock and those


class Lab(NamedTuple):
    bandwidth_mhz: int
    antennas: int
    sync: str
    seed: int
    world: str

    def __str__(self):
        return "{:02}MHz-{}ant-{}-seed{}-{}".format(*self)


COMPARED = ("office", "b210", "x310", "n310")
LABS = [
    Lab(*choices)
    for choices in itertools.product(
        (5, 10, 20), (1, 2), ("air", "shared"), (1, 2, 3), (*COMPARED, "hall")
    )
]
SAMPLE = [
    *(Lab(5, 2, "air", 1, world) for world in COMPARED),
    *(Lab(10, 1, "shared", 2, world) for world in COMPARED),
    *(Lab(20, 1, "air", 3, world) for world in COMPARED),
    Lab(5, 1, "shared", 3, "hall"),
    Lab(5, 1, "air", 2, "hall"),
    Lab(10, 2, "air", 3, "hall"),
    Lab(10, 1, "shared", 1, "hall"),
    Lab(20, 2, "shared", 2, "hall"),
    Lab(20, 1, "air", 1, "hall"),
]


@functools.cache
def run(lab, slots, scored=SCORED, **fields):
    fields |= lab._asdict() | {"slots": slots, "warmup_slots": slots - scored}
    return tddcal.simulate(tddcal.load_scenario("nr", **fields))


def settled_run(lab):
    """The shortest of a few runs whose scored periods come after the lock, and within 6°."""
    usual = 120 if lab.antennas == 1 else 200
    for slots in (usual, 2 * usual, LATEST_LOCK + SETTLING + SCORED):
        result = run(lab, slots)
        locked = result.lock_slot is not None and result.lock_slot <= slots - SCORED - SETTLING
        if locked and result.phase_error_rms_deg <= 6:
            return result
    pytest.fail(f"{lab}: lock at {result.lock_slot}, {result.phase_error_rms_deg:.1f}° after 1.5 s")


def check(lab):
    result = settled_run(lab)
    figures = (
        f"{lab}: lock at {result.lock_slot}, {result.phase_error_rms_deg:.1f}°,"
        f" in {result.scenario.slots} periods,"
        f" {result.bits_per_element:.1f} bits"
    )
    share = 1
    if lab.world != "hall":  # the room moves, so the office is scored in the same periods
        office = run(lab._replace(world="office"), result.scenario.slots)
        share = result.bits_per_element / office.bits_per_element
        figures += f", {share:.1%} of the office's"
    print(f"\n{figures}")
    assert share >= 0.85, figures
    assert result.bits_per_element > 5.9, figures  # one AP that serves the UEs in turn, at 20 dB


def test_the_sample_holds_every_pair_of_choices():
    def pairs(labs):
        return {pair for lab in labs for pair in itertools.combinations(enumerate(lab), 2)}

    assert pairs(SAMPLE) == pairs(LABS)


@pytest.mark.parametrize("lab", SAMPLE, ids=str)
@pytest.mark.slow
def test_a_sample_of_labs_locks_and_serves(lab):
    check(lab)


@pytest.mark.soak
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("lab", LABS, ids=str)
def test_every_lab_locks_and_serves(lab):
    check(lab)


def test_two_antennas_give_more_than_one():
    two = settled_run(Lab(5, 2, "air", 1, "b210"))
    one = run(Lab(5, 1, "air", 1, "b210"), two.scenario.slots)
    assert two.lock_slot < 130
    assert two.bits_per_element > one.bits_per_element + 0.5


def test_a_transmitter_that_settles_slowly_keeps_its_lock():
    """In this seed one AP's turn-on tilts its pilots by 150 Hz, which looks like a wrong CFO."""
    assert run(Lab(10, 2, "air", 2, "x310"), 200, 70).locked_share == 1


def test_a_round_trip_across_a_clocks_jump_is_forgotten():
    """In this seed it would set one AP's front end 12 samples from the others'."""
    world = tddcal.load_world("x310", image_db=-90)
    lab = Lab(5, 2, "air", 1, world)
    start = StartUp("nr", 50, **lab._asdict())
    assert start.round_trip_error() > start.plan.design.delay_margin
    assert run(lab, 160, 20).bits_per_element > 15


def test_a_ue_takes_out_its_own_mixers_image():
    """The APs' image and the UE's, each at -20 dB, would leave two UEs 2 log2(51) = 11.3 bits."""
    world = tddcal.load_world("office", image_db=-20)
    assert run(Lab(5, 1, "air", 1, world), 70, 20, ue_snr_db=30).bits_per_element > 12.2


def test_the_slowest_transmitter_locks_at_15_khz():
    result = run(Lab(5, 1, "air", 1, "x310"), 80, 20, spacing_khz=15)
    assert result.locked_share == 1
    assert result.phase_error_rms_deg < 8  # a period of 5 ms gives 6°
    assert result.bits_per_element > 12


@pytest.mark.parametrize(
    ("tdd", "limit_deg"), [("DDDDDDDDDDDDDSUUUUUU", 12), ("DDDDDDDDDDDDDSUUUUUU" * 2, 17)]
)
@pytest.mark.slow
def test_patterns_of_10_and_20_ms_lock(tdd, limit_deg):
    """Phase noise over two such periods leaves 9° and 13°."""
    result = run(Lab(5, 1, "air", 3, "n310"), 70, 15, tdd=f"{tdd} 6:4:4")
    assert result.locked_share == 1
    assert result.phase_error_rms_deg < limit_deg
    assert result.bits_per_element > 8
