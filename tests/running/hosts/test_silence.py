# SPDX-License-Identifier: GPL-3.0-or-later
"""What each host says when another falls silent, or wants its index."""

import re
import signal
import socket
from contextlib import ExitStack, closing

import pytest
from helpers import command, wait_until
from host_processes import Lab

from gnuradio import tddcal
from gnuradio.tddcal.running.silence import SILENT_SECONDS
from gnuradio.tddcal.running.watching import WATCH_SECONDS

pytestmark = pytest.mark.virtual

# Statuses come at most ten times a second, so a count of them is a time that load cannot stretch.
A_SECOND = round(1 / WATCH_SECONDS)
SMALL_NR = {"aps": 2, "ues": 1, "bandwidth_mhz": 5}


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


def a_second_later(host):
    host.wait_for_statuses(len(host.statuses) + A_SECOND)
    return host.status


def locked_lab(stack, folder, ue=False):
    lab = Lab(stack, folder, tddcal.load_scenario("radio"))
    tracker, aps = lab.tracker(), [lab.radio(0), lab.radio(1)]
    ues = [lab.radio("ue")] if ue else []
    lab.run_until(lambda: tracker.status.get("locked") == [True, True], within=1)
    return lab, tracker, *aps, *ues


def test_a_held_air_changes_nothing_and_a_dead_one_ends_its_hosts(stack, tmp_path):
    lab, tracker, *aps, ue = locked_lab(stack, tmp_path, ue=True)
    lab.run_until(lambda: all(each.status["load"] for each in (tracker, *aps)), within=1)
    tracker.wait_for_statuses(len(tracker.statuses) + round(5 * SILENT_SECONDS * A_SECOND))
    wait_until(lambda: not any(each.status["silent"] for each in (tracker, *aps, ue)))
    assert all(ap.status["locked"] and ap.status["links"] and ap.status["load"] for ap in aps)
    assert ue.status["coherent_gain_ratio"] > 0.9

    lab.air.close()
    before = [len(host.statuses) for host in (*aps, ue)]
    for host, name, count in zip((*aps, ue), ("AP 0", "AP 1", "UE 0"), before, strict=True):
        assert f"the radio of {name} has stopped: its virtual air has gone" in host.error()
        assert (host.status["silent"][0], host.status["load"]) == ("its radio", None)
        assert len(host.statuses) <= count + A_SECOND
    assert [(ap.status["locked"], ap.status["links"]) for ap in aps] == [(False, [])] * 2
    assert ue.status["coherent_gain_ratio"] is None
    assert a_second_later(tracker)["locked"] == [False, False]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_the_aps_say_that_the_tracker_is_silent(stack, tmp_path, ending):
    _, tracker, *aps = locked_lab(stack, tmp_path)
    tracker.process.send_signal(ending)
    for status in map(a_second_later, aps):
        assert (status["silent"], status["locked"]) == (["the tracker"], False)
        assert status["why_unlocked"].startswith("the tracker is silent")
    if ending == signal.SIGSTOP:
        tracker.process.send_signal(signal.SIGCONT)
        wait_until(lambda: all(ap.status["locked"] and not ap.status["silent"] for ap in aps))


def test_one_silent_ap_is_named_by_the_tracker_the_other_ap_and_the_ue(stack, tmp_path):
    lab, tracker, first, second, ue = locked_lab(stack, tmp_path, ue=True)
    second.process.send_signal(signal.SIGSTOP)
    status = a_second_later(tracker)
    assert "AP 1" in status["silent"]
    assert (status["locked"][1], status["arrivals"][1]["silent"]) == (False, True)
    second.process.send_signal(signal.SIGCONT)
    wait_until(lambda: tracker.status["locked"] == [True, True])

    lab.kill(second)
    wait_until(lambda: tracker.status["silent"] == ["AP 1"])
    lab.run_until(lambda: not first.status["links"] and 1 in ue.status["missing_aps"], within=1)


def test_without_aps_nothing_is_locked_or_up(stack, tmp_path):
    lab = Lab(stack, tmp_path, tddcal.load_scenario("nr", traffic="packets", **SMALL_NR))
    tracker, aps, ue = lab.tracker(), [lab.radio(0), lab.radio(1)], lab.ue(0)
    lab.run_until(lambda: tracker.status["load"] and ue.status["link_up"], within=2)
    assert tracker.status["ues"][0]["downlink"]["rate_bps"] > 0
    assert aps[0].status["fronthaul_down_bps"] > 0

    tracker.process.send_signal(signal.SIGSTOP)
    status = a_second_later(aps[0])
    assert (status["fronthaul_down_bps"], status["fronthaul_up_bps"]) == (0, 0)
    tracker.process.send_signal(signal.SIGCONT)

    for ap in aps:
        lab.kill(ap)
    status = a_second_later(tracker)
    assert (status["silent"], status["locked"]) == (["AP 0", "AP 1"], [False, False])
    assert (status["serving_aps"], status["served_ues"], status["load"]) == ([], [], None)
    lab.run_until(lambda: ue.status["silent"] == ["the cell"], within=0.9)
    assert not ue.status["locked"]
    for end in (status["ues"][0], ue.status):
        rates = [end[way]["rate_bps"] for way in ("downlink", "uplink")]
        assert (end["link_up"], rates, end["downlink"]["sinr_db"]) == (False, [0, 0], None)


def test_the_text_says_what_fell_silent(stack, tmp_path):
    lab = Lab(stack, tmp_path, tddcal.load_scenario("radio"))
    first, (shown, other) = lab.tracker(), (lab.radio(0, text=True), lab.radio(1))
    other.wait_for_statuses(1)
    wait_until(lambda: "Locked" in shown.text)
    lab.kill(first)
    wait_until(lambda: "AP 0 has no lock: the tracker is silent" in shown.text)
    assert "Silent: the tracker." in shown.text

    tracker = lab.tracker(text=True)
    wait_until(lambda: lab.run(0.05) or re.search(r"^1 +yes", tracker.text, re.MULTILINE))
    for ap in (shown, other):
        lab.kill(ap)
    wait_until(lambda: re.search(r"0 +no .*\n1 +no .*\nNo AP reports\.", tracker.text))


def test_a_virtual_radio_is_opened_by_one_process_at_a_time(stack, tmp_path):
    lab, tracker, _, first = locked_lab(stack, tmp_path)
    refused = lab.radio(1, listed=False).error()
    assert f"virtual radio 1 is already open, in process {first.process.pid}" in refused
    slots = first.status["slots"]
    lab.run(0.1)
    lab.look()
    assert (first.status["slots"], first.status["locked"]) == (slots + 100, True)

    lab.kill(first)
    again = lab.radio(1)
    lab.run_until(lambda: again.status["locked"], within=1)
    assert tracker.status["refusals"] == []


@pytest.mark.parametrize(("index", "name"), [("1", "AP 1"), ("ue0", "UE 0")])
def test_a_second_host_with_an_index_is_refused_and_both_are_named(stack, tmp_path, index, name):
    lab, tracker, _, ap, ue = locked_lab(stack, tmp_path, ue=True)
    first = ap if index == "1" else ue
    other_air = stack.enter_context(closing(tddcal.VirtualAir(tddcal.load_scenario("radio"))))
    second = lab.radio(index, "--air", other_air.port(), listed=False)
    error = second.error()
    assert all("waiting_for" in each for each in second.statuses)  # so it has sent nothing
    (refusal,) = wait_until(lambda: tracker.status["refusals"])
    assert refusal in error
    assert f"cannot be {name}" in refusal
    for host, air in ((first, lab.air), (second, other_air)):
        where = f"process {host.process.pid} on {socket.gethostname()} (radio type=tddcal_virtual"
        assert f"{where},port={air.port()}," in refusal
    lab.run_until(lambda: ap.status["locked"] and ue.status["missing_aps"] == [], within=0.2)


def test_a_host_with_another_scenario_is_told_the_field_and_so_is_the_tracker(stack, tmp_path):
    lab, tracker, *aps = locked_lab(stack, tmp_path)
    told = "cell_id is 5 there and 0 at the tracker"
    assert told in lab.radio("ue", "--set", "cell_id=5", listed=False).error()
    assert told in wait_until(lambda: tracker.status["refusals"])[0]

    # A slip at the tracker does not end the APs that run.
    lab.kill(tracker)
    tracker = lab.tracker("--set", "padding_samples=9")
    wait_until(lambda: "padding_samples is" in (aps[0].status["refusal"] or ""))
    assert aps[0].status["why_unlocked"] == "the tracker refuses this host"
    lab.kill(tracker)
    lab.tracker()
    lab.run_until(lambda: all(ap.status["locked"] for ap in aps), within=1)
    assert aps[0].status["refusal"] is None


def test_the_address_is_checked_before_a_radio_is_opened():
    done = command("ap", "--index", 0, "--air", 1, "--connect", "nowhere", status=2)
    assert "tcp://HOST:PORT" in done.stderr
