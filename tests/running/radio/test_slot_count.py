# SPDX-License-Identifier: GPL-3.0-or-later
"""APs that do not agree on the count of the slots at first."""

from contextlib import ExitStack

import pytest
from cells import Room

from gnuradio import gr, tddcal
from gnuradio.tddcal.blocks.central_node import central_node, connect_fronthaul
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.running.radio.central import CentralStation
from gnuradio.tddcal.running.radio.stations import ApStation

pytestmark = pytest.mark.virtual


def network(stack, room, plans):
    """Each AP has a plan of its own, as on a host of its own. The first is the tracker's too."""
    top, radios = gr.top_block(), room.ap_radios(plans[0], range(len(plans)))
    aps = [ApStation(top, plan, ap, radios[ap]) for ap, plan in enumerate(plans)]
    central = CentralStation(top, plans[0], central_node(plans[0], replan=False))
    connect_fronthaul(top, central.block, [each.block for each in aps])
    stack.callback(release, central.block, *(each.block for each in aps))
    stack.callback(top.disconnect_all)
    stack.callback(top.wait)
    stack.callback(top.stop)
    top.start()
    return central, aps


def is_locked(central):
    return (locks := central.status().locks) is not None and all(locks.locked)


def test_an_ap_joins_a_network_whose_count_has_outgrown_the_pilots():
    """Three slots a frame, so the lowest 32 bits alone would give the wrong place in it."""
    scenario = tddcal.load_scenario("radio", sync="air", unbroken_slots=2)
    plans = [tddcal.Plan(scenario.replace(first_slot=first)) for first in (2**32 + 5, 0)]
    with ExitStack() as stack:
        room = Room(stack, scenario)
        central, _ = network(stack, room, plans)
        room.run_until(lambda: is_locked(central), within=1.5)
        assert central.status().locks.slot > 2**32


def test_two_aps_that_have_each_started_a_count_come_to_one():
    scenario = tddcal.load_scenario("radio", sync="air")
    with ExitStack() as stack:
        room = Room(stack, scenario)
        plans = [tddcal.Plan(scenario) for _ in range(2)]
        central, aps = network(stack, room, plans)
        tuned_hz = aps[1].radio.source.get_center_freq()
        aps[1].radio.source.set_center_freq(tuned_hz + 100e6)
        room.run_until(lambda: all(each.aligner.slots() for each in aps), within=2)
        room.run(0.1)
        assert abs(central.status().arrivals[1].slots_ahead) > 1000

        aps[1].radio.source.set_center_freq(tuned_hz)
        room.run_until(lambda: is_locked(central), within=1.5)
        assert [each.slots_ahead for each in central.status().arrivals] == [0, 0]
