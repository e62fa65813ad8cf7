# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a packet takes to a UE and back, by the clock of virtual radios."""

from contextlib import ExitStack

import numpy as np
import pytest
from cells import Cell, Room, Ue
from helpers import post

import pmt
from gnuradio import tddcal

STEP_S = 0.25e-3  # by which each way may be counted too long
PINGS = 11
PING = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(84, [0] * 84))


def one_way(room, sender, receiver):
    start, before = room.air.seconds(), receiver.status().received
    post(sender._end, "pdus", PING)
    while receiver.status().received == before:
        assert room.air.seconds() < start + 0.2
        room.run(STEP_S)
    return room.air.seconds() - start


@pytest.mark.virtual
def test_an_idle_round_trip_takes_at_most_20_ms():
    scenario = tddcal.load_scenario("nr", aps=2, ues=1, bandwidth_mhz=5)
    period_s = scenario.slot_samples / scenario.sample_rate
    with ExitStack() as stack:
        room = Room(stack, scenario)
        cell, ue = Cell(room, scenario, range(2)), Ue(room, scenario, 0, 0)
        (central,) = cell.links
        room.run_until(lambda: ue.is_up() and central.status().up, within=1.5)
        room.run(0.1)
        trips = []
        for ping in range(PINGS):  # they start evenly over the period
            room.run((ping * period_s / PINGS - room.air.seconds()) % period_s + period_s)
            trips.append(one_way(room, central, ue.link) + one_way(room, ue.link, central))
    print(f"\nmedian {1e3 * np.median(trips):.2f} ms, of {np.round(1e3 * np.sort(trips), 2)}")
    assert 4 * period_s < np.median(trips) <= 0.02
