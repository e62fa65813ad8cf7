# SPDX-License-Identifier: GPL-3.0-or-later
"""UEs that get no message from the network, on virtual radios."""

import signal
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import make_plan

from gnuradio import gr, tddcal
from gnuradio.tddcal.blocks.central_node import central_node, connect_fronthaul
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.cli import main
from gnuradio.tddcal.design import design_schedule
from gnuradio.tddcal.design.slots import slot_layouts
from gnuradio.tddcal.design.ue_frame import ue_frame
from gnuradio.tddcal.running.radio.central import CentralStation
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.network import device_list
from gnuradio.tddcal.running.radio.stations import ApStation, WidebandUe, run_stations

PERIOD_S = 2.5e-3
MIXED = tddcal.load_world("x310", ue_radio="b210")


def run_cell(scenario, seconds, look, modulation="auto", fill_bytes=0):
    """Calls `look` with the cell every few periods, until it returns True."""
    plan, top = tddcal.Plan(scenario), gr.top_block()
    own = tddcal.Plan(scenario)  # as on a host of its own
    with ExitStack() as stack:
        air = stack.enter_context(closing(tddcal.VirtualAir(scenario, held=True)))
        radios = ready_radios(plan, device_list(scenario, air), plan.ues, air)
        aps = [ApStation(top, plan, ap, radios[ap]) for ap in range(plan.aps)]
        ues = [WidebandUe(top, own, ue, radios[plan.aps + ue]) for ue in range(plan.ues)]
        central = CentralStation(top, plan, central_node(plan))
        connect_fronthaul(top, central.block, [each.block for each in aps])
        ends = []
        for ue, each in enumerate(ues):
            near = tddcal.packet_link(plan, ue, False, False, modulation, fill_bytes=fill_bytes)
            far = tddcal.packet_link(own, ue, True, False, fill_bytes=fill_bytes)
            top.connect((central.block, plan.aps + ue), near, (central.block, ue))
            top.connect((each.block, 1), far, each.block)
            ends += [near, far]
        stack.callback(release, central.block, *ends, *(each.block for each in aps + ues))
        stack.callback(top.disconnect_all)

        ended = []

        def poll():
            links = [end.status() for end in ends]
            cell = SimpleNamespace(plan=plan, links=links, slots=aps[0].aligner.slots())
            cell.central, cell.ues = central.status(), [each.status() for each in ues]
            if not ended and look(cell):
                ended.append(signal.raise_signal(signal.SIGINT))

        run_stations(top, aps + ues, seconds, poll, air)


def seconds_until_served(scenario):
    """From the APs' lock until both ends of every link hear each other."""
    seen = []

    def look(cell):
        seen.append((cell.slots, cell.central.locked_after_slots, [s.up for s in cell.links]))
        return all(seen[-1][2]) and seen[-1][1] is not None

    run_cell(scenario, 2, look)
    slots, locked, up = seen[-1]
    assert all(up), f"seed {scenario.seed}: {seen[-1]}"
    return (slots - locked) * PERIOD_S


@pytest.mark.virtual
def test_a_ue_of_another_kind_keeps_its_link_through_changes_of_plan():
    fields = {"aps": 3, "ues": 1, "bandwidth_mhz": 5, "simultaneous_pilots": False}
    scenario = tddcal.load_scenario("nr", world=MIXED, **fields)
    stars = [((0, 1), (0, 2)), ((0, 1),)]
    marks = []

    def look(cell):
        if not all(each.up for each in cell.links):
            assert not marks
            return False
        marks.append([each.received for each in cell.links])
        if stars:
            plan = cell.plan
            changed = plan._rescheduled(design_schedule(plan.design, plan.briefing, stars.pop(0)))
            plan.switch_to(changed, 0)
        assert [each.sent_again + each.lost for each in cell.links] == [0, 0]
        return len(marks) == 7

    # Not `auto`, which loses some blocks on purpose. Here a loss can only come from the change.
    run_cell(scenario, 2, look, "qpsk-1/2", fill_bytes=40)
    assert len(marks) == 7
    assert np.diff(marks, axis=0).min() > 20


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(
    ("fields", "seeds"),
    [
        ({"world": "hall"}, 20),
        ({"world": MIXED}, 3),
        ({"world": tddcal.load_world("office", delay_samples=61)}, 3),
        ({"world": "b210", "aps": 2, "ues": 5, "bandwidth_mhz": 5}, 1),
        ({"world": "b210", "aps": 2, "antennas": 2, "bandwidth_mhz": 5}, 1),
    ],
    ids=["hall", "mixed", "no_leak", "crowded", "soundings"],
)
def test_every_ue_is_served_within_half_a_second_of_the_aps_lock(fields, seeds):
    times = []
    for seed in range(1, seeds + 1):
        times.append(seconds_until_served(tddcal.load_scenario("nr", seed=seed, **fields)))
        print(f"seed {seed}: {times[-1]:.3f} s", flush=True)
    assert max(times) < 0.5


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"aps": 8},
        {"antennas": 2},
        {"schedule": "coloring", "aps": 5},
        {"simultaneous_pilots": False, "aps": 5, "unbroken_slots": 2},
    ],
)
def test_no_graph_moves_a_ues_symbols_or_puts_a_pilot_where_it_does_not_look(fields):
    plan = make_plan("nr", **fields)
    s, told, aps = plan.design, plan.briefing, range(plan.aps)
    ue = ue_frame(s, told.must_sound)
    star = tuple((0, ap) for ap in aps[1:])
    pairs = tuple((a, b) for a in aps for b in aps[:a])
    schedules = [design_schedule(s, told, edges) for edges in (None, (), ((0, 1),), star)]
    schedules += [design_schedule(s, told, star, in_step=True)]
    schedules += [design_schedule(s, told, pairs, survey=True)]

    def layouts(slots):
        return [slot_layouts(s, slot).network for slot in slots]

    for schedule in schedules:
        assert layouts(schedule.frame) == layouts(ue.frame) * (len(schedule.frame) // len(ue.frame))
        assert set(layouts(schedule.soundings)) == set(layouts(ue.soundings))
        assert schedule.sounding_period == ue.sounding_period
        starts = {pilot.start for slot in schedule.frame for pilot in slot.pilots}
        assert bool(starts) == bool(schedule.edges)
        assert starts <= set(ue.pilot_places)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("radio --index 0", "needs a wideband scenario"),
        ("nr --index 2", "--index: 2 is not a UE from 0 to 1"),
        ("nr --index 0", "ue_device: name the radio"),
    ],
)
def test_the_command_names_what_is_wrong(arguments, cause, capsys):
    assert main(["ue", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
