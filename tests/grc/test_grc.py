# SPDX-License-Identifier: GPL-3.0-or-later
import inspect
import re
import subprocess
import sys
from contextlib import closing

import pytest
import yaml
from companion import DEFINITIONS, EXAMPLES, grcc
from helpers import ROOT, make_plan
from namespaces import NAMES, make_namespaces

from gnuradio import gr, tddcal

RECORDING = ROOT / "tests/data/recording_v1"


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
    assert set(re.findall(r"\$\{(\w+)", template)) - {"id"} == {
        each["id"] for each in block["parameters"]
    }
    if name in ("tddcal_plan", "tddcal_virtual_air"):
        return  # these take a scenario, and the examples call them
    constructor = getattr(tddcal, name.removeprefix("tddcal_"))
    assert re.findall(r"(\w+)=\$\{\1\}", template) == list(arguments_of(constructor))
    for callback in block["templates"].get("callbacks", []):
        assert hasattr(constructor, callback.partition("(")[0])


def surroundings(name, plan, stack):
    """The parameters whose defaults lead out of the test."""
    if name in ("tddcal_ap_link", "tddcal_ap_fronthaul"):
        listener = tddcal.tracker_link(plan, "tcp://127.0.0.1:0")
        stack.callback(listener.stop)
        return {"address": listener.address}
    if name in ("tddcal_tracker_link", "tddcal_central_fronthaul"):
        return {"address": "tcp://127.0.0.1:0"}
    if name == "tddcal_ip_interface":
        make_namespaces(stack)
        return {"name": NAMES[0]}
    if name == "tddcal_radio":
        return {"air": stack.enter_context(closing(tddcal.VirtualAir(plan.scenario)))}
    return {"folder": str(RECORDING)} if "recording" in name else {}


@pytest.mark.parametrize(
    "name", [name for name, block in DEFINITIONS.items() if "make" in block["templates"]]
)
def test_a_block_works_with_its_defaults_and_has_the_ports_that_it_shows(name, stack, application):
    block = DEFINITIONS[name]
    plan = tddcal.Plan(
        tddcal.load_scenario(
            RECORDING / "scenario.yaml",
            **({} if "recording" in name else {"antennas": 3, "ues": 2, "uplink_pilot_repeats": 8}),
        )
    )
    if any("bandwidth_mhz" in each for each in block.get("asserts", [])):
        plan = make_plan("nr", antennas=3, **({"world": "lab"} if "locator" in name else {}))
    elif name == "tddcal_radio":
        plan = make_plan("radio", antennas=2, sync="air")
    names = {"plan": plan, "clock": tddcal.radio_clock(plan, 1e-3)}
    values = {
        each["id"]: each["default"]
        if each["dtype"] in ("string", "file_open", "file_save", "gui_hint")
        else eval(str(each["default"]), names)
        for each in block["parameters"]
    }
    values |= surroundings(name, plan, stack)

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
    if hasattr(link := getattr(made, "_link", made), "_connection"):
        link.stop()


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("ap: '1'", "ap: '2'", "0 <= ap < plan.aps"),
        ("antennas=8", "antennas=1", "zero-forcing for 1 UEs needs more"),
    ],
)
def test_a_bad_setting_is_an_error_before_the_run(tmp_path, old, new, complaint):
    (tmp_path / "bad.grc").write_text((EXAMPLES / "two_aps.grc").read_text().replace(old, new))
    done = grcc(tmp_path, tmp_path / "bad.grc")
    assert done.returncode != 0
    assert complaint in done.stdout + done.stderr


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
                tracker=f"{EXAMPLES}/own_tracker.py:Kalman",
                schedule=f"{EXAMPLES}/own_schedule.py:hubs_in_turn",
                fields="dict(s100=noise)",
            ),
            block("source", "blocks_null_source"),
            block("sink", "blocks_null_sink"),
        ],
        "connections": [["source", "0", "sink", "0"]],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "slid.grc").write_text(yaml.safe_dump(flowgraph))
    assert grcc(tmp_path, tmp_path / "slid.grc").returncode == 0
    code = (
        "import slid; top = slid.slid(); top.set_noise(-90); s = top.plan.scenario;"
        "print(s.world, s.tracker.function.__name__, s.schedule.function.__name__)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout == "office Kalman hubs_in_turn\n"
    assert "TDD Plan 'plan' cannot change during a run" in done.stderr
    assert "-90" in done.stderr
