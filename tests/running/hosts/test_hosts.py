# SPDX-License-Identifier: GPL-3.0-or-later
"""APs and the tracker in separate processes, on loopback."""

import json
import pickle
import signal
import stat
from contextlib import ExitStack

import pytest
import zmq
from helpers import command, make_plan, wait_until
from host_processes import Lab
from made_messages import report

from gnuradio import tddcal
from gnuradio.tddcal.blocks.messages import to_pmt
from gnuradio.tddcal.running.hosts import connection
from gnuradio.tddcal.running.hosts.keys import make_keys, read_keys
from gnuradio.tddcal.running.hosts.wire import Codec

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
    lab.run_until(lambda: not any(ap.status["locked"] for ap in aps), within=1)
    assert min(ap.status["predicted_error_deg"] for ap in aps) > 30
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
    codec, tracker = Codec(plan.scenario), stopped_later(stack, tddcal.tracker_link(plan, ANY_PORT))
    good = codec.for_slots().encode("measurements", to_pmt(report(1, 0)))
    bad = [
        b"",
        b"\xff\x00",
        pickle.dumps(report(1, 0)),
        b"[" * 100_000,
        good[:-5],
        good.replace(b'"version":1', b'"version":2'),
        good.replace(b'"rx":0', b'"rx":9'),
        good.replace(b"[51]", b"[NaN]"),
        good.replace(b'"measurements"', b'"exec"'),
        good.replace(codec.network.encode(), Codec(plan.scenario.replace(aps=3)).network.encode()),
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
