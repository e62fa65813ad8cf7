# SPDX-License-Identifier: GPL-3.0-or-later
import json
import re
import resource
import shutil
import signal
import subprocess

import numpy as np
import pytest
from helpers import ROOT, command, command_json, make_plan, wait_until
from sigmf import sigmffile

from gnuradio import tddcal
from gnuradio.tddcal.running.recording.replay import replay

STORED = ROOT / "tests/data/recording_v1"


@pytest.mark.virtual
@pytest.mark.parametrize(
    "fields",
    [("--aps", "3"), ("--sync", "air", "--channels", "sounded", "--antennas", "2")],
    ids=["shared", "air"],
)
def test_a_run_ended_by_ctrl_c_is_valid_sigmf_and_replays_to_the_same_measurements(
    tmp_path, fields
):
    folder = tmp_path / "recording"
    with subprocess.Popen(
        ["tddcal", "radio", "--virtual", "--record", folder, "--json", *fields],
        stdout=subprocess.PIPE,
    ) as process:
        try:
            wait_until(
                lambda: (folder / "measurements.csv").exists()
                and (folder / "measurements.csv").stat().st_size > 120_000
            )
        finally:
            process.send_signal(signal.SIGINT)
        live = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, live["underflows"]) == (0, 0)
    for ap in live["aps"]:
        recorded = sigmffile.fromfile(str(folder / f"ap{ap['ap']}"))
        recorded.validate()
        assert recorded.sample_count == 1000 * ap["slots"]

    replayed = command_json("replay", folder, "--out", tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (folder / "measurements.csv").read_text()
    offsets = [ap["offset_hz"] for ap in live["aps"]]
    assert replayed["offset_hz"] == pytest.approx(offsets, abs=10)
    assert tddcal.track(folder / "measurements.csv").oscillators["offset_hz"] == pytest.approx(
        offsets, abs=10
    )


@pytest.mark.virtual
def test_a_full_disk_ends_the_run_and_keeps_what_was_recorded(tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6 + 3, 10**6 + 3))

    done = command(
        "radio",
        "--virtual",
        "--record",
        tmp_path / "r",
        "--seconds",
        60,
        status=1,
        preexec_fn=small_files,
    )
    assert re.search(r"/r/ap\d.sigmf-data: File too large\n$", done.stderr)
    captures = [sigmffile.fromfile(str(tmp_path / "r" / f"ap{ap}")) for ap in (0, 1)]
    assert [capture.sample_count for capture in captures] == [125_000, 125_000]
    # Each radio joins at the first slot that it can, so their captures need not begin together.
    first_slots = [capture.get_global_field("tddcal:first_slot") for capture in captures]
    assert replay(tmp_path / "r")["slots"] == 125 + np.ptp(first_slots)


def test_a_version_1_recording_replays_to_its_log(tmp_path):
    replay(STORED, out=tmp_path / "log.csv")
    stored, again = (
        np.loadtxt(path, delimiter=",", skiprows=1)
        for path in (STORED / "measurements.csv", tmp_path / "log.csv")
    )
    assert len(stored) == 48
    assert again == pytest.approx(stored, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("form", ["sigmf", "gap", "raw"])
def test_ci16_captures_of_other_tools_are_found_in_their_slots(tmp_path, form):
    skipped, scenario = 137, tddcal.load_scenario(STORED / "scenario.yaml")
    for ap in (0, 1):
        parts = np.fromfile(STORED / f"ap{ap}.sigmf-data", np.float32).reshape(-1, 2)[skipped:]
        captures = [{"core:sample_start": 0, "core:global_index": 70}]
        if form == "gap":
            parts = np.delete(parts, slice(6113, 6113 + 500), axis=0)
            captures.append({"core:sample_start": 6113, "core:global_index": 70 + 6113 + 500})
        (parts * 32767).round().astype("<i2").tofile(
            tmp_path / f"rx{ap}{'.ci16' if form == 'raw' else '.sigmf-data'}"
        )
        if form != "raw":
            meta = {
                "global": {
                    "core:datatype": "ci16_le",
                    "core:version": "1.0.0",
                    "core:sample_rate": 1e6,
                },
                "captures": captures,
            }
            (tmp_path / f"rx{ap}.sigmf-meta").write_text(json.dumps(meta))
    result = replay(tmp_path, scenario)
    assert result["measurements"] == 48 - (4 if form == "gap" else 0)
    assert result["offset_hz"][1] == pytest.approx(
        np.diff(make_plan("radio").drop.offsets_hz)[0], abs=20
    )


def test_captures_without_the_pilots_are_refused(tmp_path):
    for ap in (0, 1):
        np.random.default_rng(ap).integers(-99, 99, 10**5).astype("<i2").tofile(
            tmp_path / f"{ap}.ci16"
        )
    with pytest.raises(tddcal.InputError, match="none of the scenario's pilots"):
        replay(tmp_path)


@pytest.mark.parametrize(
    ("name", "lost", "message"),
    [
        ("ap1.sigmf-data", 3, "ap1.sigmf-data: truncated"),
        ("ap1.sigmf-data", 800, "ap1.sigmf-data: truncated"),
        ("ap0.sigmf-meta", 30, r"ap0.sigmf-meta, line \d+: not valid JSON"),
        ("plans.jsonl", 30, "plans.jsonl, line 1: .*cut short"),
    ],
)
def test_a_truncated_recording_is_named(tmp_path, name, lost, message):
    folder = shutil.copytree(STORED, tmp_path / "recording")
    (folder / name).write_bytes((folder / name).read_bytes()[:-lost])
    with pytest.raises(tddcal.InputError, match=message):
        replay(folder)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ('"core:sample_start": 0.0', None),
        ('"core:sample_start": "0"', "core:sample_start is '0', not a whole number"),
        ('"core:sample_start": 0, "core:sample_start": 9', "'core:sample_start' is set twice"),
    ],
)
def test_sigmf_fields_as_other_tools_write_them(tmp_path, written, message):
    meta = shutil.copytree(STORED, tmp_path / "recording") / "ap1.sigmf-meta"
    before, found, after = meta.read_text().partition('"core:sample_start": 0')
    assert found
    meta.write_text(before + written + after)
    if message:
        with pytest.raises(tddcal.InputError, match=f"ap1.sigmf-meta: {message}"):
            replay(meta.parent)
    else:
        assert replay(meta.parent)["measurements"] == 48


@pytest.mark.virtual
def test_a_recording_replaces_nothing(tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert (
        "not an empty folder"
        in command("radio", "--virtual", "--record", tmp_path, status=2).stderr
    )
