# SPDX-License-Identifier: GPL-3.0-or-later
"""APs and the tracker in separate processes, on loopback."""

import json
import pickle
import signal
import stat
from contextlib import ExitStack

import msgpack
import numpy as np
import pytest
import zmq
from helpers import command, make_plan, post, wait_until
from host_processes import Lab
from made_messages import report

from gnuradio import gr, tddcal
from gnuradio.tddcal._native import host_codec, mailbox
from gnuradio.tddcal.blocks.messages import to_pmt
from gnuradio.tddcal.running.hosts import connection
from gnuradio.tddcal.running.hosts.agreement import Agreement
from gnuradio.tddcal.running.hosts.control import Heartbeat, encode
from gnuradio.tddcal.running.hosts.keys import make_keys, read_keys

ANY_PORT = "tcp://127.0.0.1:0"


@pytest.mark.parametrize(
    "sync",
    [
        pytest.param("shared", marks=pytest.mark.soak),
        pytest.param("air", marks=pytest.mark.virtual),
    ],
)
def test_lock_returns_after_an_ap_and_then_the_tracker_are_killed(stack, tmp_path, sync):
    lab = Lab(stack, tmp_path, tddcal.load_scenario("radio", aps=3, sync=sync))
    tracker = lab.tracker()
    aps, ue = [lab.radio(index) for index in range(3)], lab.radio("ue")

    def all_locked():
        return (
            all(ap.status["locked"] for ap in aps)
            and tracker.status.get("locked") == [True] * 3
            and (ue.status["coherent_gain_ratio"] or 0) > 0.95
            and ue.status["missing_aps"] == []
        )

    lab.run_until(all_locked, within=1)

    # To coast through the change, the filter must have had time to learn the oscillators.
    lab.run(1)
    lab.kill(aps[1])  # the middle of the line

    def others_go_on():
        assert [aps[0].status["locked"], aps[2].status["locked"]] == [True, True]
        status = tracker.status
        return status["edges"] == [[0, 2]] and status["slot"] > status["plan_slot"] + 50

    lab.run_until(others_go_on, within=0.15, step=0.01)
    assert [each["silent"] for each in tracker.status["arrivals"]] == [False, True, False]
    aps[1] = lab.radio(1)
    lab.run_until(all_locked, within=1)

    lab.kill(tracker)
    lab.run_until(lambda: min(ap.status["predicted_error_deg"] for ap in aps) > 45, within=1)
    assert not any(ap.status["locked"] for ap in aps)
    tracker = lab.tracker()
    lab.run_until(all_locked, within=1)


@pytest.mark.virtual
def test_a_host_that_stalls_makes_nothing_late(stack, tmp_path):
    lab = Lab(stack, tmp_path, tddcal.load_scenario("radio"))
    tracker, aps = lab.tracker(), [lab.radio(index) for index in range(2)]
    lab.run_until(lambda: all(ap.status["locked"] for ap in aps), within=0.5)

    def lateness():
        lab.look()
        return [(ap.status["late_corrections"], ap.status["late_bursts"]) for ap in aps]

    before = lateness()
    for host in (tracker, aps[1]):
        host.process.send_signal(signal.SIGSTOP)
        assert not lab.air.run_until(lab.air.seconds() + 0.05, 1)  # gr-uhd times out meanwhile
        host.process.send_signal(signal.SIGCONT)
        lab.run(0.05)
    assert lateness() == before

    lab.kill(tracker)
    lab.run(0.05)
    assert [late for late, _ in lateness()] == pytest.approx(
        [late + 50 for late, _ in before], abs=4
    )


@pytest.mark.virtual
def test_the_air_ends_at_its_time():
    lines = command("air", "--seconds", 0.25, "--json").stdout.splitlines()
    assert json.loads(lines[-1])["seconds"] == 0.25


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def stopped_later(stack, link):
    stack.callback(link.stop)
    return link


def test_a_peer_with_the_wrong_key_is_refused(tmp_path, stack):
    plan = make_plan("radio")
    tracker_keys, ap_keys = make_keys(tmp_path / "right")
    assert stat.S_IMODE(ap_keys.stat().st_mode) == 0o600
    # It knows the tracker's public key, but has a pair of its own.
    wrong = tmp_path / "wrong.keys"
    wrong.write_bytes(b"\n".join([b"tddcal-keys 1", *zmq.curve_keypair(), read_keys(ap_keys).peer]))

    tracker = stopped_later(stack, tddcal.tracker_link(plan, ANY_PORT, tracker_keys))
    strangers = [
        stopped_later(stack, tddcal.ap_link(plan, tracker.address, keys)) for keys in (wrong, None)
    ]
    wait_until(tracker.refused_peers)
    assert stopped_later(stack, tddcal.ap_link(plan, tracker.address, ap_keys)).has_plan.wait(60)
    assert not any(stranger.has_plan.is_set() for stranger in strangers)


def test_malformed_messages_are_counted_and_dropped(stack):
    plan = make_plan("radio")
    tracker, digest = (
        stopped_later(stack, tddcal.tracker_link(plan, ANY_PORT)),
        Agreement(plan).digest,
    )
    (good,) = host_codec(plan, digest).pack("measurements", to_pmt(report(1, 0)))
    beat = encode(Heartbeat(digest, "{}", "a test"))
    changes = [
        {"rx": 9},
        {"time": np.array([np.nan]).tobytes()},
        {"type": "exec"},
        {"network": "x"},
    ]
    bad = [b"", b"\xff\x00", pickle.dumps(report(1, 0)), b"\x91" * 100_000, good[:-5]]
    bad += [b"\x81\xa1a" * 100_000, b'{"version":1,"type":"plan_request"}']
    bad += [msgpack.packb(msgpack.unpackb(good) | each) for each in changes]
    changes = [{"radio": 3}, {"host": 1}, {"slack_s": np.nan}, {"network": "x", "settings": "["}]
    bad += [msgpack.packb(msgpack.unpackb(beat) | each) for each in changes]
    peer = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.DEALER))
    peer.rcvtimeo = 60_000
    peer.connect(tracker.address)
    for message in [*bad, good, beat]:
        peer.send(message)
    while msgpack.unpackb(peer.recv())["type"] != "plan":
        pass
    assert tracker.dropped_messages() == len(bad)
    peer.send(bad[6])
    wait_until(lambda: "another release? (from AP 0)" in tracker.last_fault)


def test_a_second_flowgraph_with_an_aps_number_is_dropped_and_told(stack, capfd):
    plan = make_plan("radio")
    tracker, top = tddcal.tracker_link(plan, ANY_PORT), gr.top_block()
    first, second = (tddcal.ap_link(plan, tracker.address) for _ in range(2))
    box = mailbox(plan)
    top.msg_connect(tracker, "measurements", box, "in")
    for link in (first, second):
        top.msg_connect(link, "corrections", mailbox(plan), "in")
    top.start()
    stack.callback(top.wait)
    stack.callback(top.stop)
    assert first.has_plan.wait(60) and second.has_plan.wait(60)
    post(first, "measurements", to_pmt(report(1, 0)))
    wait_until(box.take)
    post(second, "measurements", to_pmt(report(2, 0)))
    wait_until(lambda: tracker.last_fault == "another host is AP 0")
    wait_until(lambda: "cannot be AP 0" in capfd.readouterr().err)
    assert not box.take()


@pytest.mark.parametrize("link", [tddcal.tracker_link, tddcal.ap_link])
@pytest.mark.parametrize(
    "address", ["tcp://0.0.0.0:5731", "tcp://*:5731", "tcp://tracker.invalid:5731"]
)
def test_any_address_but_loopback_needs_keys(link, address, monkeypatch):
    monkeypatch.setattr(
        connection.Connection, "__init__", lambda *_: pytest.fail("a socket was opened")
    )
    with pytest.raises(tddcal.InputError, match="needs keys"):
        link(make_plan("radio"), address)


def test_keys_are_never_replaced(tmp_path):
    make_keys(tmp_path)
    with pytest.raises(tddcal.InputError, match="exists already"):
        make_keys(tmp_path)
