# SPDX-License-Identifier: GPL-3.0-or-later
"""Keys on virtual radios. The cipher's own tests are in cpp/qa_security.cc."""

import shutil
import socket
from contextlib import ExitStack

import pytest
from cells import Cell, Room, Ue
from helpers import command, free_udp_ports, make_plan
from host_processes import Lab

from gnuradio import tddcal
from gnuradio.tddcal.files.key_files import read_ue_key
from gnuradio.tddcal.files.key_folder import add_ue, read_cell, revoke_ue

SCENARIO = tddcal.load_scenario("nr", aps=1, ues=1, bandwidth_mhz=5)
STEP_S, ATTACH_S = 0.01, 0.3


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def states(cell, ue):
    return [end.status().attachment for end in (cell.links[0], ue.link)]


def received(cell, ue):
    return [end.status().received for end in (cell.links[0], ue.link)]


def seconds_to_attach(room, cell, ue):
    """From the last step at which the UE had no lock."""
    unlocked_at = room.air.seconds()
    for _ in range(round(3 / STEP_S)):
        room.run(STEP_S)
        if not ue.station.status().locked:
            unlocked_at = room.air.seconds()
        elif states(cell, ue) == ["attached"] * 2:
            print(f"attached {room.air.seconds() - unlocked_at:.2f} s after its lock")
            return room.air.seconds() - unlocked_at
    raise AssertionError(states(cell, ue))


@pytest.mark.virtual
def test_a_ue_attaches_soon_after_its_lock_and_after_a_restart_of_either_end(
    stack, key_folder, recwarn
):
    room = Room(stack, SCENARIO.replace(aps=2, ues=2))  # each start has a radio of its own
    ue = Ue(room, SCENARIO, 0, 0, fill_bytes=100)  # before there are any keys
    cell = Cell(room, SCENARIO, [0], fill_bytes=100)
    assert seconds_to_attach(room, cell, ue) < ATTACH_S
    ue.stop()
    room.run(0.15)
    ue = Ue(room, SCENARIO, 0, 1, fill_bytes=100)
    assert seconds_to_attach(room, cell, ue) < ATTACH_S
    cell.stop()
    room.run_until(lambda: not ue.station.status().locked, within=1)
    cell = Cell(room, SCENARIO, [1], fill_bytes=100)
    assert seconds_to_attach(room, cell, ue) < ATTACH_S
    before = received(cell, ue)
    room.run(0.05)
    assert all(now > then for now, then in zip(received(cell, ue), before, strict=True))
    assert not any(each.category is tddcal.InputWarning for each in recwarn)


@pytest.mark.virtual
def test_a_wrong_key_exchanges_nothing_and_both_ends_say_why(stack, key_folder, tmp_path, recwarn):
    room, own = Room(stack, SCENARIO), key_folder / "ue0.key"
    cell = Cell(room, SCENARIO, [0], fill_bytes=100)
    right = own.rename(tmp_path / "right.key")
    ue = Ue(room, SCENARIO, 0, 0, fill_bytes=100)

    def check_refused(state, words):
        room.run_until(lambda: states(cell, ue) == [state] * 2, within=1.5)
        for end in (cell.links[0], ue.link):
            assert words in end.why_unattached()

    check_refused("no_key", "has no key; to enrol it, copy ue0.key")
    add_ue(tmp_path / "other", 0)
    shutil.copy(tmp_path / "other/ue0.key", own)
    check_refused("other_cell", "another cell's key")
    assert received(cell, ue) == [0, 0]

    shutil.copy(right, own)
    room.run_until(lambda: min(received(cell, ue)) > 0, within=1)
    assert ue.link.why_unattached() is None
    revoke_ue(key_folder, 0)
    check_refused("revoked", "is revoked; run `tddcal keys add 0`")
    before = received(cell, ue)
    room.run_until(lambda: any("is revoked" in str(each.message) for each in recwarn), within=1)
    assert received(cell, ue) == before
    add_ue(key_folder, 0)
    room.run_until(lambda: received(cell, ue)[0] > before[0], within=3.5)


@pytest.mark.slow
@pytest.mark.virtual
@pytest.mark.filterwarnings("ignore::gnuradio.tddcal.InputWarning")
def test_a_refused_ue_leaves_its_number_to_the_one_with_the_key(stack, key_folder, tmp_path):
    room = Room(stack, SCENARIO.replace(ues=2))
    cell = Cell(room, SCENARIO, [0])
    add_ue(tmp_path / "other", 0)
    stranger = Ue(room, SCENARIO, 0, 0, keys=tmp_path / "other")
    room.run_until(stranger.is_up, within=1)
    ue = Ue(room, SCENARIO, 0, 1)
    room.run_until(lambda: states(cell, ue) == ["attached"] * 2, within=2.5)
    room.run(3)  # in which the stranger tries again
    assert (states(cell, ue), ue.is_up()) == (["attached"] * 2, True)
    assert stranger.link.status().attachment == "other_cell"


@pytest.mark.virtual
def test_hosts_follow_the_keys_command_and_print_no_secret(stack, key_folder, tmp_path):
    folder, port = tmp_path / "cell", free_udp_ports(2)
    add_ue(folder, 0)
    lab = Lab(stack, tmp_path, SCENARIO)
    tracker = lab.tracker("--ue-keys", folder, "--udp-in", port)
    lab.radio(0)
    ue = lab._start("ue", "--ue-key", folder / "ue0.key", "--udp-out", port + 1)
    own = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    own.bind(("127.0.0.1", port + 1))
    own.settimeout(60)
    own.sendto(b"hello", ("127.0.0.1", port))
    lab.run_until(lambda: ue.status["received_packets"], within=1, step=0.2)
    assert own.recv(99) == b"hello"

    command("keys", "revoke", 0, "--ue-keys", folder)
    lab.run_until(lambda: ue.status["attachment"] == "revoked", within=1, step=0.2)
    for end in (ue.status, tracker.status["ues"][0]):
        assert (end["link_up"], "is revoked" in end["why_unattached"]) == (False, True)
    printed = "".join(f"{host.statuses}{host.text}" for host in (tracker, ue))
    for secret in (read_cell(folder).secret, read_ue_key(folder / "ue0.key").secret):
        assert secret.hex()[:16] not in printed
    assert not key_folder.exists()


@pytest.mark.virtual
@pytest.mark.filterwarnings("ignore::gnuradio.tddcal.InputWarning")
def test_an_uplink_with_no_room_for_a_handshake_is_named(stack):
    scenario = SCENARIO.replace(tdd="DDDDS 9:1:4")
    with pytest.raises(tddcal.InputError, match="^tdd: with one uplink data symbol"):
        tddcal.simulate(scenario.replace(traffic="packets"))
    room = Room(stack, scenario)
    ends = Cell(room, scenario, [0]).links[0], Ue(room, scenario, 0, 0).link
    room.run_until(lambda: all("no room" in str(end.why_unattached()) for end in ends), within=1.5)


def test_a_bad_key_file_is_named(tmp_path):
    add_ue(tmp_path, 0)
    plan = make_plan("nr", bandwidth_mhz=5)
    for at_ue, name, cause in [
        (True, "ue0.key", "is the key of UE 0, and this is UE 1"),
        (True, "", "ue1.key: No such file"),
        (True, "cell.key", "is not a UE's key"),
        (False, "ue0.key", "is not a cell's key"),
    ]:
        with pytest.raises(tddcal.InputError, match=cause):
            tddcal.packet_link(plan, 1, at_ue, keys=tmp_path / name)
