# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband lab on each USRP: `check`, and then packets by its tuned file."""

import json

import numpy as np
import pytest
from helpers import command, command_json

from gnuradio import tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.running.radio.check import Report
from gnuradio.tddcal.running.radio.check.links import judge_uplink

pytestmark = pytest.mark.virtual

SMALL = {"bandwidth_mhz": 5, "aps": 2, "ues": 1}


def check(folder, world, status=0, **fields):
    (folder / "room.yaml").write_text(world)
    settings = [f"--set={name}={value}" for name, value in (SMALL | fields).items()]
    arguments = ("nr", "--virtual", "--world", "room.yaml", "--out", "tuned.yaml", "--json")
    return json.loads(command("check", *arguments, *settings, cwd=folder, status=status).stdout)


@pytest.mark.parametrize(
    "device", ["b210", *(pytest.param(each, marks=pytest.mark.soak) for each in ("x310", "n310"))]
)
@pytest.mark.slow
def test_each_device_is_checked_and_then_carries_packets(device, tmp_path):
    report = check(tmp_path, f"preset: {device}\nack_delay_s: 0.02\nchannel: flat")
    preset = tddcal.load_scenario("nr", world=str(tmp_path / "room.yaml"), **SMALL)
    drop = tddcal.Plan(preset).drop
    assert report["faults"] == []
    true_db = 10 * np.log10(drop.uplink_gain[:, 0] * np.abs(drop.rx_chains[:, 0]) ** 2)
    assert report["hears_ue_snr_db"][0] == pytest.approx(true_db, abs=2)
    assert report["radios"][2]["offset_hz"] == pytest.approx(
        drop.ue_offsets_hz[0] - drop.offsets_hz[0], abs=30
    )

    tuned = tddcal.load_scenario(tmp_path / "tuned.yaml")
    told_db = 10 * np.log10(tddcal.Plan(tuned).briefing.uplink_gain[:, 0])
    assert told_db == pytest.approx(report["hears_ue_snr_db"][0], abs=0.1)
    for name in ("lead_time_s", "latency_slots", "pilot_samples"):
        assert getattr(tuned, name) == getattr(preset, name)

    arguments = ("tuned.yaml", "--virtual", "--traffic", "packets", "--seconds", 0.8)
    result = command_json("radio", *arguments, cwd=tmp_path)
    assert result["late_bursts"] == 0
    for link in (result, result["uplink"]):
        assert link["packet_error_rate"] < 0.1
        assert link["goodput_bps"] > 2e5


@pytest.mark.parametrize(("aps", "names"), [(1, ["weak"]), (2, [])])
def test_a_ue_is_weak_if_all_aps_together_cannot_carry_its_packets(aps, names):
    scenario = tddcal.load_scenario("nr", **SMALL)
    report = Report(given=scenario, tuned=scenario, radios=[])
    snr_db = min(_native.least_sinr_db.values()) - 2
    judge_uplink(report, 2, [snr_db, snr_db if aps == 2 else None])
    assert [each.fault.name for each in report.findings] == names


@pytest.mark.slow
def test_a_ue_that_hears_nothing_and_one_that_nobody_hears_are_named(tmp_path):
    report = check(tmp_path, "preset: b210\nno_antenna: [2]", status=1, ues=2, ue_tx_gain_db=20)
    faults = {(each["radio"], each["name"]) for each in report["faults"]}
    assert faults == {("UE 0", "deaf"), ("UE 1", "unheard")}
    assert "ue_gains_db" not in report["tuned"]
