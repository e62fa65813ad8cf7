# SPDX-License-Identifier: GPL-3.0-or-later
"""A lab's one status, its faults, its events and what a log gets of them."""

import json
import logging
from argparse import Namespace
from dataclasses import replace
from datetime import datetime, timezone
from io import StringIO

import pytest
from made_statuses import LOAD, MadeLab, ap_host, link, tracker_host

from gnuradio.tddcal.cli import reporting
from gnuradio.tddcal.running.hosts.status import Waiting
from gnuradio.tddcal.running.live.monitor import Monitor
from gnuradio.tddcal.running.rates import RateMeter

DEAF = "it hears no other AP; check antennas"


@pytest.fixture
def lab(monkeypatch):
    made = MadeLab(monkeypatch)
    made.run()
    made.news()
    return made


def faults(status):
    return [(each.subjects, each.cause) for each in status.faults]


def test_a_start_is_no_fault_and_each_event_is_logged_once(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "tddcal.events")
    lab = MadeLab(monkeypatch)
    assert lab.monitor.status.starting
    status = lab.run(5)
    assert not status.starting and not status.faults
    events = [record.event for record in caplog.records]
    assert [(each.subject, each.kind) for each in events] == [
        ("tracker", "joined"),
        *((f"AP {ap}", kind) for ap in (0, 1) for kind in ("joined", "locked")),
        ("UE 0", "joined"),
    ]
    for time in (status.time, events[0].time):
        age = datetime.now(timezone.utc) - datetime.fromisoformat(time.replace("Z", "+00:00"))
        assert 0 <= age.total_seconds() < 300


def test_a_start_that_lasts_is_a_fault(monkeypatch):
    lab = MadeLab(monkeypatch)
    lab.statuses["AP 1"] = Waiting(waiting_for="the tracker", dropped_messages=0, last_fault="")
    assert lab.run(20).starting
    status = lab.run(11)
    assert not status.starting and faults(status) == [(["AP 1"], "it waits for the tracker")]


def test_no_ap_is_shown_in_lock_while_the_tracker_is_missing(lab):
    del lab.statuses["tracker"]
    lab.monitor.ended("tracker", "it was killed")
    assert all(lab.statuses[f"AP {ap}"].radio.locked for ap in (0, 1))
    shown = [(ap.locked, ap.problem.cause) for ap in lab.run(0.2).aps]
    assert shown == [(False, "the tracker is silent")] * 2


def test_a_killed_ap_is_one_event_and_one_fault_although_its_lock_goes_first(lab):
    lab.statuses["tracker"] = tracker_host([True, False], [link()])
    lab.run(0.2)
    del lab.statuses["AP 1"]
    lab.monitor.ended("AP 1", "it was killed")
    status = lab.run(3)
    assert lab.news() == ["AP 1 left: it was killed"]
    assert faults(status) == [(["AP 1"], "it was killed")] and status.faults[0].remedy
    assert (status.aps[1].present, status.aps[1].predicted_error_deg) == (False, None)

    lab.monitor.restarted("AP 1")
    lab.statuses |= {"AP 1": ap_host(1), "tracker": tracker_host([True, True], [link()])}
    assert not lab.run(2).faults
    assert [each.split(":")[0] for each in lab.news()] == [
        "AP 1 was restarted",
        "AP 1 joined",
        "AP 1 locked",
    ]


def test_a_silent_tracker_is_the_only_fault_and_its_figures_go_within_a_second(lab):
    del lab.statuses["tracker"]
    for ap in (0, 1):
        lab.statuses[f"AP {ap}"] = ap_host(ap, locked=False, why_unlocked="the tracker is silent")
    status = lab.run(0.9)
    assert faults(status) == [(["tracker"], "it has stopped reporting")]
    assert status.calibrating is None and not any(ue.connected for ue in status.ues)


def test_aps_with_one_cause_share_a_fault_and_the_ues_that_follow_have_none(lab):
    lab.statuses["tracker"] = tracker_host([False, False], [link(up=False)])
    lab.statuses |= {f"AP {ap}": ap_host(ap, locked=False, why_unlocked=DEAF) for ap in (0, 1)}
    status = lab.run(5)
    assert faults(status) == [(["AP 0", "AP 1"], "it hears no other AP")]
    assert status.faults[0].remedy == "check antennas"
    assert status.ues[0].downlink.rate_bps == 0
    assert lab.news() == [
        "UE 0 left: its link is down",
        *(f"AP {ap} lost its lock: it hears no other AP" for ap in (0, 1)),
    ]


def test_a_brief_loss_is_logged_too(lab):
    lab.statuses["AP 1"] = ap_host(1, locked=False, why_unlocked=DEAF)
    lab.run(0.1)
    lab.statuses["AP 1"] = ap_host(1)
    lab.run(3)
    assert [each.split(":")[0] for each in lab.news()] == ["AP 1 lost its lock", "AP 1 locked"]


def test_a_tracker_alone_misses_only_the_ues_that_were_there(monkeypatch):
    lab = MadeLab(monkeypatch, ues=2, with_aps=False)
    lab.statuses["tracker"] = tracker_host([True, True], [link(), link(up=False)])
    assert not lab.run(1).faults
    lab.statuses["tracker"] = tracker_host([True, False], [link(up=False)] * 2, silent=[1])
    assert faults(lab.run(1)) == [
        (["AP 1"], "no reports come from it"),
        (["UE 0"], "its link is down"),
    ]


def test_the_switch_is_one_event_and_one_fault(lab):
    lab.statuses["tracker"] = tracker_host([False, False], [link()], calibrating=False)
    assert faults(lab.run(5)) == [([], "calibration is switched off")]
    assert lab.news() == ["calibration was switched off: by the live page"]


def test_gain_steps_lateness_and_refusals_are_told_once(lab):
    late = replace(LOAD, late_share=0.004)
    lab.statuses["tracker"] = tracker_host([True, True], [link()], refusals=["it\ndiffers"])
    for _ in range(3):
        lab.statuses["AP 0"] = ap_host(0, late, rx_gain_db=34.0)
        lab.run(1)
        lab.statuses["AP 0"] = ap_host(0, rx_gain_db=34.0)
        lab.run(5)
    refused, is_late, stepped = lab.news()
    assert refused == "tracker refused a host: it differs"
    assert is_late.startswith("AP 0 is late: 0.4% of its slots")
    assert "from 40 to 34 dB" in stepped
    lab.run(60)
    lab.statuses["AP 0"] = ap_host(0, late, rx_gain_db=34.0)
    lab.run(1)
    assert lab.news() == [is_late]


@pytest.mark.parametrize("is_virtual", [False, True])
def test_a_full_core_is_a_fault_unless_the_air_waits(monkeypatch, is_virtual):
    lab = MadeLab(monkeypatch, is_virtual=is_virtual)
    lab.statuses["AP 0"] = ap_host(0, replace(LOAD, advice="it is full; do less"))
    assert faults(lab.run(1)) == ([] if is_virtual else [(["AP 0"], "it is full")])


def test_the_share_in_lock_counts_from_the_first_lock_and_counts_absence(monkeypatch):
    lab = MadeLab(monkeypatch)
    running, lab.statuses = lab.statuses, {}
    lab.run(5)
    lab.statuses = running
    lab.run(7.5)
    del lab.statuses["AP 1"]
    lab.monitor.ended("AP 1", "it was killed")
    assert [ap.locked_share for ap in lab.run(2.5).aps] == pytest.approx([1, 0.75], abs=0.01)


@pytest.mark.parametrize("is_virtual", [False, True])
def test_a_slow_virtual_air_does_not_make_one_process_stale(lab, is_virtual):
    monitor = Monitor(lab.monitor.scenario, is_virtual, ["radio"])
    monitor.take("radio", {})
    lab.now += 10
    assert monitor.is_stale() != is_virtual


def reporter_of(lab, monkeypatch, interval, file):
    monkeypatch.setattr(reporting, "time", lab.clock)
    reporter = reporting.Reporter(Namespace(interval=interval), lab.monitor, file)
    lab.look = reporter.show_lab
    return reporter


@pytest.mark.parametrize("as_json", [False, True])
def test_a_quiet_log_gets_a_status_a_minute_and_news_at_once(lab, monkeypatch, capsys, as_json):
    file = StringIO()
    reporter = reporter_of(lab, monkeypatch, 60, file if as_json else None)

    def count(seconds):
        before = file.getvalue().count("\n")
        capsys.readouterr()
        lab.run(seconds)
        return file.getvalue().count("\n") - before + capsys.readouterr().err.count("APs locked")

    assert 5 <= count(70) <= 9
    assert count(120) == 2
    lab.statuses["AP 0"] = ap_host(0, rx_gain_db=46.0)
    assert count(0.3) == 1
    reporter.close()
    if as_json:
        lines = [json.loads(line) for line in file.getvalue().splitlines()]
        assert [each["number"] for line in lines for each in line["events"]] == [*range(1, 8)]
        assert lines[-1]["time"] == lab.monitor.status.time


def test_a_terminal_is_redrawn_within_its_height_and_keeps_the_events(monkeypatch, capsys):
    monkeypatch.setenv("LINES", "12")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    lab = MadeLab(monkeypatch, aps=32)
    reporter = reporter_of(lab, monkeypatch, 60, None)
    lab.run(1)
    lab.monitor.ended("AP 31", "it was killed")
    reporter.close()
    *draws, last = capsys.readouterr().err.split("\x1b[11F\x1b[J")
    assert [each.count("\n") for each in draws[1:]] == [11] * 3
    assert last.endswith("Z AP 31 left: it was killed\n")


def test_an_interval_of_0_prints_every_status(lab, monkeypatch):
    reporter = reporter_of(lab, monkeypatch, 0, file := StringIO())
    lab.run(2)
    reporter.close()
    assert file.getvalue().count("\n") == 20


def test_a_rate_is_of_the_last_moments_and_outlasts_a_count_that_starts_again():
    meter = RateMeter()
    totals = [(0, 0), (100, 0.1), (200, 0.2), (200, 0.2), (0, 0), (50, 0.1), (50, 0.25)]
    rates = [meter.rate(*each) for each in totals]
    assert rates == pytest.approx([0, 1000, 1000, 1000, 1000, 500, 0])
