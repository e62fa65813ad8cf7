# SPDX-License-Identifier: GPL-3.0-or-later
"""What `check` measures of the channel and of the host."""

from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from gnuradio import tddcal
from gnuradio.tddcal.running.radio.check import Report, occupancy, trial
from gnuradio.tddcal.running.radio.check.bench import run_trial
from gnuradio.tddcal.running.radio.check.host import judge_host
from gnuradio.tddcal.running.radio.check.occupancy import listen
from gnuradio.tddcal.running.radio.devices import ready_radios

pytestmark = pytest.mark.virtual


@contextmanager
def lab(preset, **fields):
    scenario = tddcal.load_scenario(preset, aps=2, **fields)
    with closing(tddcal.VirtualAir(scenario, speed=10, held=True)) as air:
        devices = [(air.device(ap), scenario.antennas) for ap in (0, 1)]
        yield scenario, air, ready_radios(tddcal.Plan(scenario), devices, air=air)


def judged(run):
    scenario = run.plan.scenario
    report = Report(given=scenario, tuned=scenario, radios=[])
    judge_host(report, run)
    return report, {(radio, fault.name): fault.remedy for radio, fault in report.findings}


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(trial, "MEASURED_SECONDS", 0.3)


@pytest.mark.parametrize(("share", "antennas"), [(0, 2), (0.1, 1), (0.6, 1)])
def test_the_channel_is_as_busy_as_the_other_system_makes_it(share, antennas, monkeypatch):
    monkeypatch.setattr(
        occupancy, "LISTENING_SECONDS", 1 if share == 0.1 else 0.2
    )  # for the bursts
    world = {"preset": "b210", "burst_db": 15, "burst_share": share}
    with lab("radio", world=world, sync="air", sample_rate=2e6, antennas=antennas) as (
        s,
        air,
        radios,
    ):
        heard = listen(radios, ["AP 0", "AP 1", "UE 0"][: len(radios)], s.sample_rate, air)
    for each in heard:
        assert each.busy_share == pytest.approx(share, rel=0.25, abs=0.002)
        assert each.busy_db == (pytest.approx(15, abs=3) if share else None)


@pytest.mark.parametrize("held", [2000, None])
def test_slack_is_measured_behind_the_sinks_queue_and_lead_is_added_only_if_it_helps(held):
    fields = {"lead_time_s": 0.01, "latency_slots": 11}
    with lab("radio", world={"tx_buffer_samples": held or 0}, **fields) as (s, air, radios):
        air.set_burst_faults(0, late_share=0.2)
        run = run_trial(s, air, [replace(each, tx_buffer_samples=held) for each in radios])
    report, remedies = judged(run)
    if held:
        assert 0 < report.network.slack_s < 0.005
        assert report.tuned == s
        assert "would not fit the radios' buffers" in remedies[None, "late"]
    else:
        assert 0.008 < report.network.slack_s < 0.011
        assert remedies[None, "late"] == "set lead_time_s to 0.02 and latency_slots to 21"


def test_lost_packets_and_overflows_are_named_with_their_radio():
    with lab("radio", world={"lost_packet_share": 0.05}) as (s, air, radios):
        run = run_trial(s, air, radios)
    # A slot has one or two bursts, each of one packet.
    assert 0.03 < sum(ap.sequence_errors for ap in run.aps) / sum(ap.slots for ap in run.aps) < 0.1
    assert set(judged(run)[1]) == {(0, "lost"), (1, "lost")}
    run.readings[1][-1] = replace(run.readings[1][-1], status=replace(run.aps[1], overflows=1))
    assert (1, "overflow") in judged(run)[1]


def test_a_downlink_that_is_precoded_too_late_gets_more_latency():
    with lab("nr", bandwidth_mhz=5, ues=1, sync="shared", latency_slots=1) as (s, air, radios):
        report, remedies = judged(run_trial(s, air, radios))
    assert (None, "late_grids") in remedies
    assert report.tuned.latency_slots == 2
