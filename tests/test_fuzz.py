# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded mutations of valid input: each is read, or refused with a message, and nothing else.

TDDCAL_FUZZ_ROUNDS sets how many there are.
"""

import json
import os
import random
import re
import shutil

import numpy as np
import pytest
from helpers import ROOT, make_plan
from test_messages import correction, report

from gnuradio import tddcal
from gnuradio.tddcal.blocks.messages import to_pmt
from gnuradio.tddcal.design.encoding import plan_from_dict, schedule_to_dict
from gnuradio.tddcal.running.hosts.wire import Codec
from gnuradio.tddcal.running.recording.recording import Recording

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = int(os.environ.get("TDDCAL_FUZZ_ROUNDS", 300))
PIECES = [
    *b"- 0 1 -1 2 7 0.5 1e-300 1e30 1e999 99999999999999999999 NaN null none true".split(),
    *b'[] {} [[]] "" " , ; : # . [ ] { & * !'.split(),
    *(b"\n", b"\t", b" ", b"\0", b"\xff\xfe", b"\xc3", b"", b"2026-01-01T00:00:00"),
]


def mutations(data):
    chance = random.Random(len(data))
    tokens = re.findall(rb"[\w.-]+|\s|.", data)
    for _ in range(ROUNDS):
        changed = list(tokens)
        for _ in range(chance.choice([1, 1, 2, 4])):
            changed[chance.randrange(len(changed))] = chance.choice(
                chance.choice([PIECES, PIECES, tokens])
            )
        yield b"".join(
            changed[: chance.randrange(len(changed))] if chance.random() < 0.05 else changed
        )


def check(read, data, refusal):
    accepted = refused = 0
    for mutated in mutations(data):
        try:
            read(mutated)
            accepted += 1
        except refusal as error:
            assert "\n" not in str(error), mutated
            refused += 1
        except Exception as error:
            raise AssertionError(mutated[:2000]) from error
    assert accepted
    assert refused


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


@pytest.mark.parametrize("kind", ["measurements", "corrections", "plan"])
def test_messages_between_hosts(kind):
    plan = make_plan("radio", pilot_samples=8)
    codec = Codec(plan.scenario)
    bodies = {
        "measurements": {**report(5, 1), "sounding": [1j, 2]},
        "corrections": {**correction(5, 0.1), "timing": [0.0, 0.1], "timed": [1, 0]},
        "plan": {"slot": 3, "id": "a", "schedule": schedule_to_dict(plan.schedule)},
    }

    def read(data):
        kind, body = codec.decode(data)
        if kind == "plan":
            plan_from_dict(plan, body["schedule"])
        else:
            to_pmt(body)

    check(read, codec.encode(kind, bodies[kind]), ValueError)
