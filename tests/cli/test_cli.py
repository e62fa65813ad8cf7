# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys

import pytest
from helpers import ROOT, command, command_json

from gnuradio import tddcal
from gnuradio.tddcal.cli import main


def test_without_arguments_it_simulates_beside_the_uncalibrated_case():
    lines = command().stdout.splitlines()
    assert lines[2].split() == ["calibrated", "uncalibrated"]
    calibrated, uncalibrated = (float(word.rstrip("°")) for word in lines[3].split()[-2:])
    assert (calibrated, uncalibrated) == pytest.approx((13, 104), rel=0.15)


def test_flags_override_a_file_and_the_result_records_them(tmp_path):
    (tmp_path / "mine.yaml").write_text("preset: radio\naps: 3\nslots: 900\n")
    arguments = (
        "simulate",
        "mine.yaml",
        "--slots",
        300,
        "--seed",
        5,
        "--set",
        "s100=[-110, -120, none]",
    )
    result = command_json(*arguments, "--plot", "run.svg", cwd=tmp_path)
    scenario = tddcal.load_scenario(
        "radio", name="mine", aps=3, slots=300, seed=5, s100=[-110, -120, None]
    )
    assert tddcal.Scenario(**result["scenario"]) == scenario
    assert result["se_mean"] == tddcal.simulate(scenario).se_mean
    assert (result["seed"], result["version"], result["format_version"]) == (
        5,
        tddcal.__version__,
        1,
    )
    assert "<svg" in (tmp_path / "run.svg").read_text()


def test_plan_prints_and_draws_the_slots(tmp_path):
    text = command("plan", "--plot", tmp_path / "plan.png").stdout
    assert "P" * 10 + "u" * 38 + "---TdddD" + "d" * 37 + "---r..." in text
    assert (tmp_path / "plan.png").stat().st_size > 10_000


@pytest.mark.parametrize("arguments", [("plan",), ("simulate", "--slots", 200)])
def test_a_name_stays_text_in_a_plot(tmp_path, arguments):
    name = r"$\alpha$ <b>"
    command(*arguments, "--plot", tmp_path / "a.svg", "--set", f"name={name}")
    drawn = (tmp_path / "a.svg").read_text()
    assert "#DejaVuSans-24" in drawn  # the glyph of a dollar sign
    assert "-3b1" not in drawn  # that of an alpha


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("simulate --set slot_samples=18", "slot_samples"),
        ("simulate --set pilot_samples=40", "pilot_samples"),
        ("plan --aps 4 --set edges=[[0,1],[2,3]]", "edges"),
        ("simulate --ues 11", "ues"),
        ("simulate --antennas 10", "antennas"),
        ("simulate --set anntenas=4", "anntenas"),
        ("simulate --aps 0", "aps"),
        ("simulate --s100 nan", "s100"),
        ("simulate --slots 1", "slots"),
        ("simulate --tracker kalman", "tracker"),
        ("simulate --aps 300 --antennas 2 --ues 1", "aps"),
        ("simulate --plot x.doc", "x.doc"),
        ("simulate --lo-trace missing.csv", "missing.csv"),
        ("simulate radoi", "did you mean 'radio'"),
        ("simulate --frobnicate", "--frobnicate"),
        ("evaluate --aps 40 --set area_m=20", "ap_spacing_m"),
        ("sweep --vary aps=1:x", "aps"),
        ("sweep --vary aps=2 --out nowhere/x.csv", "nowhere"),
        ("track missing.csv", "missing.csv"),
        ("replay nowhere", "nowhere"),
        ("radio", "devices"),
        ("radio paper --virtual", "pilot_samples"),
        ("radio --virtual --seconds -1", "--seconds"),
        ("ap --index 5 --air 1", "--index"),
        ("bench --only nothing", "--only"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(arguments, named, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(arguments.split()) == 2
    out, error = capsys.readouterr()
    assert out == ""
    assert error.count("\n") == 1
    assert named in error


def test_a_full_disk_is_reported_after_the_result_is_printed(tmp_path):
    (tmp_path / "plan.png").symlink_to("/dev/full")
    done = command("plan", "--plot", tmp_path / "plan.png", status=1)
    assert "Edges: 0-1" in done.stdout
    assert done.stderr.endswith("No space left on device\n")


@pytest.mark.slow
@pytest.mark.virtual
def test_bench_measures_a_load():
    report = command_json("bench", "--quick", "--only", "8 ms slots, load")
    assert [case["ours"] > 0 for case in report["cases"]] == [True]
    assert report["skipped"] == {}


def test_the_doctor_finds_nothing_wrong_here():
    assert [line.split()[0] for line in command("doctor").stdout.splitlines()] == ["ok"] * 5


def test_the_doctor_tells_companion_where_the_blocks_are():
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("GRC_BLOCKS_PATH", "PYTHONPATH")
    }
    remedy = command("doctor", status=1, env=environment).stdout.split("export ")[1]
    assert (
        command(
            "doctor", env={**environment, **dict(each.split("=") for each in remedy.split())}
        ).returncode
        == 0
    )


@pytest.mark.parametrize(
    ("module", "fault", "remedy"),
    [
        ("numpy", "raise ImportError('broken')", "python3-numpy"),
        ("networkx", "raise ImportError('broken')", "python3-networkx"),
    ],
)
def test_a_failed_import_points_to_the_doctor_who_names_the_remedy(tmp_path, module, fault, remedy):
    (tmp_path / f"{module}.py").write_text(fault)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    assert "tddcal doctor" in command("plan", status=1, env=environment).stderr
    assert remedy in command("doctor", status=1, env=environment).stdout


@pytest.mark.parametrize(
    ("module", "status", "advice"),
    [("zmq", 1, "`conda install -c conda-forge pyzmq`"), ("libconf", 0, "`pip install libconf`")],
)
@pytest.mark.slow
def test_the_doctor_advises_no_apt_in_a_conda_environment(tmp_path, module, status, advice):
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / f"{module}.py").write_text("raise ImportError")
    code = "import sys; sys.prefix = '.'; import tddcal_doctor; sys.exit(tddcal_doctor.main())"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, advice in done.stdout, "apt " in done.stdout) == (status, True, False)


def test_the_doctor_knows_a_pybind11_mismatch(tmp_path):
    package = tmp_path / "gnuradio/tddcal"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text((ROOT / "python/tddcal/__init__.py").read_text())
    (package / "_native.py").write_text(
        "raise ImportError('generic_type: referenced unknown base type \"gr::block\"')"
    )
    (tmp_path / "tddcal_doctor.py").write_text((ROOT / "python/tddcal_doctor.py").read_text())
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )

    assert "Run `tddcal doctor`" in run("-c", "from gnuradio import tddcal").stderr
    assert "apt install pybind11-dev" in run(tmp_path / "tddcal_doctor.py").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ("plan",),
        ("simulate", "--slots", 300),
        pytest.param(("radio", "--virtual", "--seconds", 0.2), marks=pytest.mark.virtual),
    ],
)
def test_an_ascii_terminal_gets_the_result(tmp_path, arguments):
    (tmp_path / "a.yaml").write_text("preset: radio\nname: Café", encoding="utf-8")
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    shown = command(*arguments, tmp_path / "a.yaml", env=plain).stdout
    assert shown.isascii()
    assert "Caf?" in shown


@pytest.mark.parametrize("preset", ["paper", "radio", "nr"])
def test_a_home_that_cannot_be_written_is_named(preset, tmp_path):
    home = tmp_path / "no" / "home"
    line, environment = ["tddcal", "simulate", preset], os.environ | {"HOME": str(home)}
    done = subprocess.run(line, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(
        f"tddcal: GNU Radio must be able to write to {home};"
    )
