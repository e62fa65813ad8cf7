# SPDX-License-Identifier: GPL-3.0-or-later
"""A process's load and slack, and its advice."""

import os
import threading
import time
from contextlib import ExitStack, closing

import pytest
from helpers import command, make_plan
from host_processes import Lab

from gnuradio import tddcal
from gnuradio.tddcal.cli.radio_view import load_lines
from gnuradio.tddcal.running.load import LoadMeter, Timeliness
from gnuradio.tddcal.running.radio.network import RadioNetwork

WINDOW_SLOTS = 200  # of nr, which is half a second


def load_with(stack, is_central, *spent_seconds):
    """Over one window, in which some threads each compute for so long."""
    meter = LoadMeter(make_plan("nr").scenario, is_central)
    assert not meter.is_due(1)
    worked, measured = threading.Barrier(len(spent_seconds) + 1), threading.Event()
    stack.callback(measured.set)

    def work(seconds):
        while time.thread_time() < seconds:
            pass
        worked.wait()
        measured.wait()

    for seconds in spent_seconds:
        threading.Thread(target=work, args=(seconds,)).start()
    worked.wait()
    assert not meter.is_due(WINDOW_SLOTS - 1)
    assert meter.is_due(WINDOW_SLOTS + 2)
    meter.measure(WINDOW_SLOTS + 2, Timeliness(1e-3, 0))
    return meter.newest


@pytest.fixture
def stack():
    with ExitStack() as made:
        yield made


@pytest.mark.parametrize(
    ("spent", "is_central", "advice"),
    [
        ((0.2,), False, None),
        ((0.55,), False, "one thread needs a whole core or more; lower bandwidth_mhz."),
        ((0.3, 0.3), True, "all of its cores or more; lower bandwidth_mhz, ues or aps."),
    ],
)
def test_a_process_that_needs_too_much_says_what_to_lower(
    stack, monkeypatch, spent, is_central, advice
):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    load = load_with(stack, is_central, *spent)
    assert load.cores == pytest.approx(2 * sum(spent), abs=0.2)
    assert load.busiest_thread_cores == pytest.approx(2 * max(spent), abs=0.1)
    shown, *warnings = load_lines(load)
    assert "of 1 core," in shown
    assert [line.endswith(advice) for line in warnings] == ([True] if advice else [])


def test_a_virtual_drivers_time_is_told_apart():
    meter = LoadMeter(make_plan("nr").scenario, is_central=False)
    meter.is_due(1, virtual_s=5)
    done = threading.Event()

    def work():
        while time.thread_time() < 0.2:
            pass
        meter.measure(1 + WINDOW_SLOTS, Timeliness(None, 0), virtual_s=5.15)
        done.set()

    threading.Thread(target=work).start()
    assert done.wait(60)
    assert meter.newest.virtual_cores == pytest.approx(0.3)
    assert meter.newest.cores == pytest.approx(0.1, abs=0.08)
    assert "Virtual radios: 0.30 more." in load_lines(meter.newest)[0]


@pytest.mark.virtual
def test_the_slack_follows_the_lead_and_the_summary_shows_it():
    scenario = tddcal.load_scenario("radio", lead_time_s=6e-3, latency_slots=7)
    with closing(tddcal.VirtualAir(scenario, held=True)) as air:
        load = RadioNetwork(scenario, air).run(1.2).status.load
    assert 5e-3 < load.slack_s < 7e-3
    assert load.late_share == 0
    assert load.virtual_cores > 0
    assert "Slack: 2." in command("radio", "--virtual", "--seconds", 1.2).stdout


@pytest.mark.virtual
def test_late_bursts_show_at_their_own_host_and_at_the_tracker(stack, tmp_path):
    scenario = tddcal.load_scenario("radio", slot_samples=4000, lead_time_s=1e-2)
    lab = Lab(stack, tmp_path, scenario)
    hosts = tracker, good, bad = lab.tracker(), lab.radio(0), lab.radio(1)
    lab.run_until(lambda: all(host.status["load"] for host in hosts), within=2)
    lab.air.set_burst_faults(1, late_share=0.3)

    def advice(host):
        return host.status["load"]["advice"] or ""

    lab.run_until(
        lambda: all("raise lead_time_s" in advice(each) for each in (bad, tracker)), within=3
    )
    assert "late" not in advice(good)
    assert 0 < tracker.status["load"]["slack_s"] < 0.015
