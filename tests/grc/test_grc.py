# SPDX-License-Identifier: GPL-3.0-or-later
import inspect
import json
import os
import re
import socket
import subprocess
import sys

import numpy as np
import pytest
import yaml
from helpers import ROOT, command, free_udp_ports, make_plan, rms_deg

from gnuradio import gr, tddcal

DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}
EXAMPLES = ROOT / "examples"


def grcc(flowgraph, folder):
    environment = {**os.environ, "HOME": str(folder.parent)}  # Companion's cache, for all tests
    return subprocess.run(
        ["grcc", "-o", folder, flowgraph],
        capture_output=True,
        text=True,
        env=environment,
        check=False,
    )


def arguments_of(constructor):
    """Each argument's name, and its default as text."""
    if "(self:" in (constructor.__init__.__doc__ or ""):  # bound from C++
        found = re.findall(
            r", (\w+): [^,=]+?(?: = ([^,]+?))?(?=,|\) ->)", constructor.__init__.__doc__
        )
        return {name: default or None for name, default in found}
    parameters = list(inspect.signature(constructor.__init__).parameters.values())[1:]
    return {
        each.name: None if each.default is each.empty else str(each.default) for each in parameters
    }


def test_every_block_has_a_definition():
    public = {
        name for name in tddcal.__all__ if inspect.isclass(getattr(tddcal, name)) and name.islower()
    }
    assert {f"tddcal_{name}" for name in public} == set(DEFINITIONS) - {
        "tddcal_plan",
        "tddcal_virtual_air",
    }


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_definition_has_its_help_and_matches_its_constructor(name):
    block = DEFINITIONS[name]
    assert (block["id"], block["category"].split("/")[0]) == (name, "[TDD Calibration]")
    ports = block.get("inputs", []) + block.get("outputs", [])
    for heading in (
        "Input",
        "Output",
        "Parameters",
        *(each.get("label") or each["id"] for each in ports + block["parameters"]),
    ):
        assert f"{heading}:" in block["documentation"]

    template = block["templates"].get("make") or block["templates"]["var_make"]
    assert set(re.findall(r"\$\{(\w+)\}", template)) - {"id"} == {
        each["id"] for each in block["parameters"]
    }
    if name in ("tddcal_plan", "tddcal_virtual_air"):
        return  # these take a scenario, and the examples call them
    constructor = getattr(tddcal, name.removeprefix("tddcal_"))
    assert re.findall(r"(\w+)=\$\{\1\}", template) == list(arguments_of(constructor))
    for callback in block["templates"].get("callbacks", []):
        assert hasattr(constructor, callback.partition("(")[0])


@pytest.mark.parametrize(
    "name", [name for name, block in DEFINITIONS.items() if "make" in block["templates"]]
)
def test_a_block_works_with_its_defaults_and_has_the_ports_that_it_shows(name):
    block = DEFINITIONS[name]
    folder = ROOT / "tests/data/recording_v1"
    plan = tddcal.Plan(
        tddcal.load_scenario(
            folder / "scenario.yaml",
            **({} if "recording" in name else {"antennas": 3, "ues": 2, "uplink_pilot_repeats": 8}),
        )
    )
    if any("bandwidth_mhz" in each for each in block.get("asserts", [])):
        plan = make_plan("nr", antennas=3)
    names = {"plan": plan, "clock": tddcal.radio_clock(plan, 1e-3)}
    values = {
        each["id"]: each["default"]
        if each["dtype"] in ("string", "file_open")
        else eval(each["default"], names)
        for each in block["parameters"]
    }
    values.update(
        {
            key: value
            for key, value in (("folder", str(folder)), ("address", "tcp://127.0.0.1:0"))
            if key in values
        }
    )
    if "ap_link" in name:
        listener = tddcal.tracker_link(plan, values["address"])
        values["address"] = listener.address

    def evaluated(expression):
        return eval(expression.strip("${} "), dict(values))

    assert all(map(evaluated, block.get("asserts", [])))
    constructor = getattr(tddcal, name.removeprefix("tddcal_"))
    made = constructor(**{key: values[key] for key in arguments_of(constructor)})
    for side, signature in (
        ("inputs", made.input_signature()),
        ("outputs", made.output_signature()),
    ):
        streams = [
            port
            for port in block.get(side, [])
            if "dtype" in port and not evaluated(port.get("hide", "0"))
        ]
        sizes = [
            (gr.sizeof_float if port["dtype"] == "float" else gr.sizeof_gr_complex)
            * evaluated(port.get("vlen", "1"))
            for port in streams
            for _ in range(evaluated(port.get("multiplicity", "1")))
        ]
        assert sizes == [
            signature.sizeof_stream_item(index) for index in range(signature.max_streams())
        ]
    if name in ("tddcal_ap_link", "tddcal_tracker_link"):
        made.stop()
    if "ap_link" in name:
        listener.stop()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("ap: '1'", "ap: '2'", "0 <= ap < plan.aps"),
        ("antennas=8", "antennas=1", "zero-forcing for 1 UEs needs more"),
    ],
)
def test_a_bad_setting_is_an_error_before_the_run(tmp_path, old, new, complaint):
    (tmp_path / "bad.grc").write_text((EXAMPLES / "two_aps.grc").read_text().replace(old, new))
    done = grcc(tmp_path / "bad.grc", tmp_path)
    assert done.returncode != 0
    assert complaint in done.stdout + done.stderr


def check_simulation(calibrated, uncalibrated):
    assert rms_deg(np.radians(calibrated["error"])[:, 1:]) < 15
    assert calibrated["symbols"] > 0.5
    assert rms_deg(np.radians(uncalibrated["error"])[:, 1:]) > 70
    assert uncalibrated["symbols"] < 0.7 * calibrated["symbols"]


def check_bits(seen):
    assert -5 < seen["log_ber"][-1][0] < -2
    assert seen["symbols"] > 0.7


def check_radios(seen):
    assert np.all(seen["locked"])
    assert np.max(seen["predicted"]) < 10
    assert seen["offset"][-1][1] == pytest.approx(
        np.diff(make_plan("radio").drop.offsets_hz)[0], abs=10
    )


def check_packets(calibrated, uncalibrated):
    assert calibrated == [[f"{index} for {ue}" for index in range(50)] for ue in range(2)]
    assert sum(map(len, uncalibrated)) <= 50  # chance may leave one UE its beam


def check_both_ways(seen):
    assert seen["down"] == pytest.approx(1, abs=0.2)
    assert seen["up"] == pytest.approx(1, abs=0.2)


def check_steady_phases(calibrated, uncalibrated):
    def spread_deg(degrees):
        turns = np.exp(1j * np.radians(degrees))
        return rms_deg(np.angle(turns * turns.mean().conj()))

    for degrees in calibrated.values():
        assert 0.1 < spread_deg(degrees) < 8  # with the noise, which is 5 dB below the tone
    assert min(map(spread_deg, uncalibrated.values())) > 60


CHECKS = {
    "coherent_streams": check_steady_phases,
    "two_aps": check_simulation,
    "many_aps": check_simulation,
    "qpsk_chain": check_bits,
    "two_usrps": check_radios,
    "replay": check_radios,
    "nr_packets": check_packets,
    "nr_usrps": check_both_ways,
}
WITH_VIRTUAL_AIR = ("two_usrps", "nr_usrps", "coherent_streams")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=[pytest.mark.virtual] if name in (*WITH_VIRTUAL_AIR, "replay") else []
        )
        for name in sorted(path.stem for path in EXAMPLES.glob("*.grc"))
    ],
)
@pytest.mark.slow
def test_an_example_compiles_and_shows_what_it_should(name, tmp_path):
    done = grcc(EXAMPLES / f"{name}.grc", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    settings = []
    if name == "replay":
        command("radio", "--virtual", "--seconds", 1.5, "--record", tmp_path / "recording")
    if name in WITH_VIRTUAL_AIR:
        with socket.create_server(("127.0.0.1", 0)) as free:
            settings = [f"port={free.getsockname()[1]}"]
    if name == "nr_packets":
        settings = [f"port={free_udp_ports(4)}"]
    # Its own range of displays, since two test workers would race for the first free one.
    display = ["xvfb-run", "-a", "-n", str(100 + 20 * list(CHECKS).index(name))]
    driver = [
        *display,
        sys.executable,
        ROOT / "tests/support/example_driver.py",
        tmp_path / f"{name}.py",
        *settings,
    ]
    done = subprocess.run(
        driver,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env={**os.environ, "HOME": str(tmp_path)},
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    CHECKS[name](*json.loads(done.stdout.splitlines()[-1]))


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("simulate_network", [(80, 130), (10, 30), (10, 30), (10, 30)]),
        ("compare_schedules", [(13, 22), (22, 30), (10, 14), (10, 14)]),
        ("track_log", [(4, 6), (1, 10)]),
    ],
)
def test_an_example_script_prints_sound_phase_errors(name, limits):
    text = subprocess.run(
        [sys.executable, EXAMPLES / f"{name}.py"], capture_output=True, text=True, check=True
    ).stdout
    for printed, (low, high) in zip(re.findall(r"([\d.]+)°", text), limits, strict=True):
        assert low < float(printed) < high


def test_a_slider_in_a_plan_says_that_it_cannot_act(tmp_path):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    flowgraph = {
        "options": {"parameters": {"id": "slid", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            block("noise", "variable", value="-100"),
            block(
                "plan",
                "tddcal_plan",
                scenario="radio",
                aps="2",
                world="office",
                fields="dict(s100=noise)",
            ),
            block("source", "blocks_null_source"),
            block("sink", "blocks_null_sink"),
        ],
        "connections": [["source", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "slid.grc").write_text(yaml.safe_dump(flowgraph))
    assert grcc(tmp_path / "slid.grc", tmp_path).returncode == 0
    code = "import slid; top = slid.slid(); top.set_noise(-90); print(top.plan.scenario.world)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout == "office\n"
    assert "TDD Plan 'plan' cannot change during a run" in done.stderr
    assert "-90" in done.stderr
