# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks that share a room, and UEs that meet a cell which is not theirs."""

from contextlib import ExitStack

import pytest
from cells import Cell, Room, Ue, two_labs

from gnuradio import tddcal
from gnuradio.tddcal.cli.radio_view import ap_table
from gnuradio.tddcal.running.radio.diagnosis import explained

pytestmark = pytest.mark.virtual


def small(**fields):
    return tddcal.load_scenario("nr", **{"aps": 2, "ues": 1, "bandwidth_mhz": 5} | fields)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def links_of(cell, ue):
    return cell.links[ue.station.ue].status(), ue.link.status()


def wait_for_packets(room, cell, ue):
    """Twenty more both ways. A rival that tries again may hold them up for a moment."""
    before = [link.received for link in links_of(cell, ue)]

    def have_come():
        links = zip(links_of(cell, ue), before, strict=True)
        return all(link.received > then + 20 for link, then in links)

    room.run_until(have_come, within=1)


def share_a_room(stack, folder, within, **fields):
    """They start together, so their pilots and soundings fall exactly on each other's."""
    own = [small(cell_id=cell_id, **fields) for cell_id in (0, 1)]
    room, aps, count, sizes = (
        Room(stack, two_labs(own[0], folder)),
        own[0].aps,
        own[0].ues,
        (100, 150),
    )
    cells = [Cell(room, own[lab], range(aps * lab, aps * (lab + 1)), sizes[lab]) for lab in (0, 1)]
    ues = {
        Ue(room, own[lab], ue, count * lab + ue, sizes[lab]): lab
        for lab in (0, 1)
        for ue in range(count)
    }

    def all_are_served():
        links = [link for ue, lab in ues.items() for link in links_of(cells[lab], ue)]
        return all(cell.is_locked() for cell in cells) and min(s.received for s in links) > 100

    seconds = room.run_until(all_are_served, within)
    for ue, lab in ues.items():
        assert all(s.received_bytes == sizes[lab] * s.received for s in links_of(cells[lab], ue))
    for heard in (each for cell in cells for each in cell.heard()):
        assert not (heard.index_taken or heard.refused_newcomer or heard.other_count)
    return seconds


@pytest.mark.parametrize("sync", ["air", "shared"])
def test_two_networks_10_db_apart_each_lock_and_serve_their_own_ue(stack, tmp_path, sync):
    share_a_room(stack, tmp_path, 2.5, sync=sync)


@pytest.mark.soak
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("world", ["office", "b210"])
def test_two_whole_networks_share_a_room(stack, tmp_path, world, seed):
    print(share_a_room(stack, tmp_path, 3, aps=4, ues=2, world=world, seed=seed), "s")


def test_a_ue_joins_no_cell_but_its_own(stack):
    room = Room(stack, small(ues=2))
    cell = Cell(room, small(ues=2, cell_id=5), [0, 1])
    own, foreign = (Ue(room, small(ues=2, cell_id=5 + ue), ue, ue) for ue in (0, 1))
    room.run_until(own.is_up, within=2)
    room.run(0.3)
    assert foreign.station.former.bursts() == 0
    assert "hears no AP of cell_id 6" in foreign.station.status().why_unlocked
    assert own.station.aligner.cell().hears_aps
    assert cell.central.status().service.served_ues == [0]


@pytest.mark.parametrize("sync", ["air", "shared"])
def test_a_second_network_with_our_identity_is_refused_until_the_first_has_gone(
    stack, tmp_path, sync
):
    own = small(sync=sync)
    room = Room(stack, two_labs(own, tmp_path, below_db=0))
    first, ue = Cell(room, own, [0, 1], 100), Ue(room, own, 0, 0, 100)
    room.run_until(ue.is_up, within=2)
    second = Cell(room, own, [2, 3])

    def first_knows():
        assert first.is_locked()
        assert ue.is_up()
        return any(each.refused_newcomer for each in first.heard())

    room.run_until(first_knows, within=2)
    assert [each.index_taken for each in second.heard()] == [True, True]
    assert not any(each.index_taken for each in first.heard())
    assert not second.is_locked()
    assert "its AP 1 is on the air" in ap_table(
        [explained(second.aps[1].plan, second.aps[1].status(), None)]
    )
    assert "a second network with cell_id 0" in ap_table([each.status() for each in first.aps])
    wait_for_packets(room, first, ue)

    first.stop()
    room.run_until(lambda: second.is_locked() and second.links[0].status().up, within=3)
    assert not any(each.index_taken for each in second.heard())


@pytest.mark.parametrize(
    "other", [{"tdd": "DSUUU"}, {"comb": 2}, {"comb": 2, "sync": "shared"}], ids=str
)
def test_a_ue_with_other_settings_stays_silent_and_can_tell(stack, other):
    own = small(sync=other.get("sync", "air"))
    room = Room(stack, own)
    cell, ue = Cell(room, own, [0, 1]), Ue(room, small(**other), 0, 0)
    room.run_until(lambda: ue.station.aligner.cell().hears_downlink, within=2)
    assert "the cell's settings differ" in ue.station.status().why_unlocked
    assert cell.central.status().service.served_ues == []


def test_a_cell_that_has_no_lock_does_not_pass_for_one_with_other_settings(stack):
    room = Room(stack, small())
    cell, ue = Cell(room, small(lock_threshold_deg=0.1), [0, 1]), Ue(room, small(), 0, 0)
    room.run_until(lambda: ue.station.aligner.cell().hears_aps, within=2)
    room.run(0.4)
    assert not cell.is_locked()
    assert "but no downlink yet" in ue.station.status().why_unlocked


@pytest.mark.parametrize("together", [False, True])
def test_of_two_ues_with_one_number_one_is_served_and_the_other_says_so(stack, together):
    room = Room(stack, small(ues=2))
    cell, ues = Cell(room, small(), [0, 1], 100), [Ue(room, small(), 0, 0, 100)]
    if not together:
        room.run_until(ues[0].is_up, within=2)
    ues.append(Ue(room, small(), 0, 1, 100))

    def is_resolved():
        links = [ue.link.status() for ue in ues]
        return {(link.up, link.duplicate_ue) for link in links} == {(True, False), (False, True)}

    room.run_until(is_resolved, within=10)
    served, refused = ues if ues[0].is_up() else ues[::-1]
    assert together or served is ues[0]
    wait_for_packets(room, cell, served)
    assert refused.link.status().received == 0
    assert cell.links[0].status().delivered <= served.link.status().received

    served.stop()
    room.run_until(refused.is_up, within=4)
    assert not refused.link.status().duplicate_ue
