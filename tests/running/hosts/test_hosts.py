# SPDX-License-Identifier: GPL-3.0-or-later
"""APs and the tracker in separate processes, on loopback."""

import pickle
import stat
from contextlib import ExitStack

import pytest
import zmq
from helpers import command, make_plan, wait_until
from host_processes import Host, locked
from made_messages import report

from gnuradio import tddcal
from gnuradio.tddcal.running.hosts import connection
from gnuradio.tddcal.running.hosts.keys import make_keys, read_keys
from gnuradio.tddcal.running.hosts.wire import Codec

ANY_PORT = "tcp://127.0.0.1:0"


@pytest.mark.parametrize("sync", ["shared", "air"])
def test_lock_returns_after_an_ap_and_then_the_tracker_are_killed(tmp_path, sync):
    command("keys", tmp_path)
    with ExitStack() as stack:
        port = Host(stack, "air", "--sync", sync, "--speed", 0.1).until(bool)["port"]

        def start_tracker(address):
            return Host(
                stack,
                "tracker",
                "--sync",
                sync,
                "--bind",
                address,
                "--keys",
                tmp_path / "tracker.keys",
            )

        def start_ap(index):
            return Host(
                stack,
                "ap",
                "--sync",
                sync,
                "--index",
                index,
                "--air",
                port,
                "--connect",
                address,
                "--keys",
                tmp_path / "ap.keys",
            )

        def all_lock():
            for ap in aps:
                ap.until(locked)
            tracker.until(lambda status: status.get("locked") == [True] * 3)
            ue.until(lambda status: (status.get("coherent_gain_ratio") or 0) > 0.95)

        tracker = start_tracker(ANY_PORT)
        address = tracker.until(bool)["address"]
        aps, ue = [start_ap(index) for index in range(3)], start_ap("ue")
        all_lock()

        # To coast through the change, the filter must have had time to learn the oscillators.
        tracker.until(lambda status: status.get("slot", 0) > status["plan_slot"] + 1000)
        aps[1].process.kill()  # the middle of the line
        seen = [len(ap.statuses) for ap in aps]
        tracker.until(
            lambda status: status["edges"] == [[0, 2]]
            and status.get("slot", 0) > status["plan_slot"] + 50
        )
        since = [status for index in (0, 2) for status in aps[index].statuses[seen[index] :]]
        assert [status for status in since if not locked(status)] == []
        aps[1] = start_ap(1)
        all_lock()

        tracker.process.kill()
        for ap in aps:
            assert ap.until(lambda status: not locked(status))["predicted_error_deg"] > 30
        tracker = start_tracker(address)
        all_lock()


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
    codec, tracker = Codec(plan.scenario), stopped_later(stack, tddcal.tracker_link(plan, ANY_PORT))
    good = codec.encode("measurements", report(1, 0))
    bad = [
        b"",
        b"\xff\x00",
        pickle.dumps(report(1, 0)),
        b"[" * 100_000,
        good[:-5],
        good.replace(b'"version":1', b'"version":2'),
        good.replace(b'"rx":0', b'"rx":9'),
        good.replace(b"51.0", b"NaN"),
        good.replace(b'"measurements"', b'"exec"'),
        Codec(plan.scenario.replace(aps=3)).encode("measurements", report(1, 0)),
    ]
    peer = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.DEALER))
    peer.connect(tracker.address)
    for message in [*bad, good, codec.encode("plan_request", {"id": ""})]:
        peer.send(message)
    assert peer.poll(60_000)
    assert codec.decode(peer.recv())[0] == "plan"
    assert tracker.dropped_messages() == len(bad)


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
