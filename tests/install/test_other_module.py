# SPDX-License-Identifier: GPL-3.0-or-later
"""Other CMake projects find the package, load a plan that Python saved, and run the blocks."""

import json
import subprocess
import sys

import numpy as np
import pytest
from fuzzing import mutations
from helpers import ROOT, SMALL, make_plan, run_through

from gnuradio import tddcal
from gnuradio.tddcal.scenario.loading import PRESETS

RELEASED_OFDM = """fft_size subcarriers early_samples symbols soundings sounding_fits demod_pilots
sync_pilot demod_fit downlink_to_uplink_power antenna_power"""


def run(*arguments):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built(source, folder, program):
    run("cmake", "-S", ROOT / source, "-B", folder, f"-DCMAKE_PREFIX_PATH={sys.prefix}")
    run("cmake", "--build", folder)
    return folder / program


@pytest.fixture(scope="module")
def print_plan(tmp_path_factory):
    return built("tests/install/other_module", tmp_path_factory.mktemp("module"), "print_plan")


def test_the_example_sends_from_cpp_what_python_sends(tmp_path):
    plan = make_plan("radio", aps=3, antennas=2)
    plan.save(tmp_path / "plan.json")
    run(built("examples/cpp", tmp_path, "send_slots"), tmp_path / "plan.json", tmp_path / "sent")
    sent = np.fromfile(tmp_path / "sent", np.complex64).reshape(-1, 2)

    framed, _ = run_through(tddcal.framer(plan, 0, 2), np.zeros((len(sent), 2)))
    expected, _ = run_through(tddcal.pilot_inserter(plan, 0), framed[: 10 * plan.slot_samples])
    assert np.count_nonzero(expected) > 100
    np.testing.assert_array_equal(sent, expected)


@pytest.mark.parametrize(
    ("preset", "fields"),
    [*((name, {}) for name in PRESETS), ("radio", {"sync": "air", "channels": "sounded"})],
)
def test_a_plan_loads_as_it_was_saved(tmp_path, print_plan, preset, fields):
    plan = make_plan(preset, **fields)
    plan.save(tmp_path / "plan.json")
    assert run(print_plan, tmp_path / "plan.json") == (tmp_path / "plan.json").read_text()
    saved = json.loads((tmp_path / "plan.json").read_text())["plan"]
    assert (saved["sample_rate"], len(saved["frame"])) == (plan.sample_rate, plan.frame_slots)
    assert saved["uplink_gain"] == plan.briefing.uplink_gain.tolist()


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_plan_loads_whole(print_plan, version):
    path = ROOT / f"tests/data/plan_v{version}.json"
    stored, loaded = (
        json.loads(text)["plan"] for text in (path.read_text(), run(print_plan, path))
    )
    assert {name: loaded[name] for name in stored} == stored
    assert loaded["gains_known"] is True
    assert loaded["cell_id"] == (7 if version == 3 else 0)


def test_a_wideband_plan_of_version_1_keeps_its_signal_and_its_beams(tmp_path, print_plan):
    make_plan("nr", bandwidth_mhz=5, carrier_hz=3.5e9).save(path := tmp_path / "plan.json")
    ofdm = json.loads(path.read_text())["plan"]["ofdm"]
    released = {name: ofdm[name] for name in RELEASED_OFDM.split()}
    released["in_turn"] = True
    released["symbols"] = [
        {"start": each["start"], "prefix": each["prefix"]} for each in ofdm["symbols"]
    ]
    whole = json.loads(path.read_text())
    path.write_text(json.dumps({"format_version": 1, "plan": whole["plan"] | {"ofdm": released}}))
    loaded = json.loads(run(print_plan, path))["plan"]["ofdm"]
    assert (loaded["taper_samples"], loaded["predicts"], loaded["round_robin"]) == (0, False, True)
    assert loaded["ue_frame"] == whole["plan"]["frame"]
    assert set() < set(loaded["pilot_places"]) <= set(ofdm["pilot_places"])
    assert loaded["symbols"] == [each | {"phase": 0} for each in released["symbols"]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version":3', '"format_version":4', "this release reads plans up to version 3"),
        ('"latency":1,', "", "plan.latency is missing"),
        ('"latency":1', '"latency":1,"gain":2', 'plan has the unknown member "gain"'),
        ('"latency":1', '"latency":1.5', "plan.latency is not a whole number"),
        ('"latency":1', '"latency":4294967297', "plan.latency is not in range"),
        ('"latency":1', '"latency":0', "invalid plan"),
        ('"uplink_pilot"', '"pilot"', "plan.frame[0].normal[0].kind is not a kind of period"),
        ("}}\n", "", "is it cut short?"),
        ('"plan"', '"scenario"', "not a file that Plan.save wrote"),
    ],
)
def test_a_damaged_plan_is_refused_with_file_and_cause(tmp_path, print_plan, old, new, message):
    make_plan(**SMALL).save(path := tmp_path / "plan.json")
    path.write_text(path.read_text().replace(old, new, 1))
    refusal = run(print_plan, path)
    assert refusal.startswith(f"{path}: ")
    assert message in refusal


def test_mutated_plans_are_loaded_or_refused(tmp_path, print_plan):
    make_plan(**SMALL).save(tmp_path / "plan.json")
    paths = [tmp_path / "missing.json", tmp_path]
    for index, data in enumerate(mutations((tmp_path / "plan.json").read_bytes())):
        paths.append(tmp_path / f"{index}.json")
        paths[-1].write_bytes(data)
    lines = run(print_plan, *paths).splitlines()
    assert len(lines) == len(paths)
    assert {line[0] for line in lines} == {"{", "/"}
