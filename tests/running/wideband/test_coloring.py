# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's schedule in a wideband network, whose APs all hear each other."""

import pytest

from gnuradio import tddcal


def coloring(**fields):
    return tddcal.load_scenario("nr", schedule="coloring", bandwidth_mhz=5, ues=1, **fields)


@pytest.mark.parametrize("aps", [3, 9])
def test_every_ap_locks(aps):
    run = tddcal.simulate(coloring(aps=aps, slots=90, warmup_slots=70))
    assert (run.unlocked_aps, run.served_ues) == ((), [0])
    assert run.phase_error_rms_deg < 8


def test_senders_that_one_period_has_no_room_for_take_several():
    plan = tddcal.Plan(coloring(aps=24))
    heard = set()
    for slot in plan.schedule.frame:
        assert len({pilot.start for pilot in slot.pilots}) == len(slot.pilots)
        heard |= {(slot.pilots[each.pilot].tx, each.rx) for each in slot.receptions}
    assert heard == {*plan.edges, *((b, a) for a, b in plan.edges)}
    assert plan.frame_slots > 2
