# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded mutations of valid input: each is read, or refused with a message, and nothing else."""

import json
import shutil

import numpy as np
import pytest
from fuzzing import check
from helpers import ROOT, make_plan
from made_messages import correction, report

from gnuradio import tddcal
from gnuradio.tddcal._native import host_codec
from gnuradio.tddcal.blocks.messages import to_pmt
from gnuradio.tddcal.blocks.plan_messages import plan_from_text, plan_to_text
from gnuradio.tddcal.design.encoding import plan_from_dict
from gnuradio.tddcal.running.hosts import control
from gnuradio.tddcal.running.recording.recording import Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_scenarios(tmp_path):
    def read(data):
        (tmp_path / "s.yaml").write_bytes(data)
        tddcal.Plan(tddcal.load_scenario(tmp_path / "s.yaml"))

    text = b"""preset: radio
aps: 3
s100: [-80, -90, none]
edges: [[0, 1], [1, 2]]
ue_positions: [[1, 2]]
ap_positions: [[0, 0], [5, 5], [7, 1]]
pilot_samples: 8
pilot_period: none
guard_samples: 7
unbroken_slots: 1
link_snr_db: 2
calibration_power_mw: 2
"""
    check(read, text, tddcal.InputError)


@pytest.mark.parametrize(
    "header",
    [
        "time_s,phase_rad",
        "time_s,tx,rx,phase_deg,variance_rad2,frequency_hz,frequency_variance_hz2",
    ],
)
def test_logs(tmp_path, header):
    def read(data):
        (tmp_path / "log.csv").write_bytes(data)
        tracking = tddcal.track(tmp_path / "log.csv", 0.5)
        assert np.isfinite(tracking.predicted_rad).all()
        json.dumps(tracking.as_dict(), allow_nan=False)

    rows = [
        f"{row}.5,{row % 2},{1 - row % 2},0.{row},1,2,3" if "tx" in header else f"{row}.5,0.{row}"
        for row in range(16)
    ]
    check(read, "\n".join([header, *rows]).encode(), tddcal.InputError)


@pytest.mark.parametrize(
    ("field", "text"),
    [("ap_gains_db", b"tx,rx,gain_db\n0,1,-80\n1,2,-90\n"), ("ue_positions", b"x,y\n1,2\n3,4\n")],
)
def test_site_tables(tmp_path, field, text):
    def read(data):
        (tmp_path / "t.csv").write_bytes(data)
        tddcal.load_scenario(**{field: tmp_path / "t.csv"})

    check(read, text, tddcal.InputError)


@pytest.mark.parametrize("name", ["ap1.sigmf-meta", "plans.jsonl"])
def test_recordings(tmp_path, name):
    folder = shutil.copytree(ROOT / "tests/data/recording_v1", tmp_path / "recording")

    def read(data):
        (folder / name).write_bytes(data)
        Recording(folder)

    check(read, (folder / name).read_bytes(), tddcal.InputError)


@pytest.mark.parametrize("kind", ["measurements", "corrections"])
def test_each_slots_messages_between_hosts(kind):
    codec = host_codec(make_plan("radio", pilot_samples=8, pilot_period=None), "net")
    bodies = {
        "measurements": {**report(5, 1), "sounding": [1j, 2]},
        "corrections": {**correction(5, 0.1), "timing": [0.0, 0.1], "timed": [1, 0]},
    }
    check(
        lambda data: codec.unpack(kind, data), *codec.pack(kind, to_pmt(bodies[kind])), ValueError
    )


def test_heartbeats():
    check(control.decode, control.encode(control.Heartbeat("net", "{}", "a host", 1)), ValueError)


def test_plans_between_hosts():
    plan = make_plan("radio", pilot_samples=8, pilot_period=None)

    def read(data):
        plan_from_dict(plan, plan_from_text(data)["schedule"])

    check(read, plan_to_text(plan.schedule, 3).encode(), ValueError)
