# SPDX-License-Identifier: GPL-3.0-or-later
"""No command destroys an input, or data that cannot be made again."""

import errno
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, command, make_plan

from gnuradio import tddcal
from gnuradio.tddcal.cli import main
from gnuradio.tddcal.errors import InputWarning
from gnuradio.tddcal.files.output import open_growing

SMALL = "--antennas 4 --ues 2 --drops 1 --frames 4 --workers 1"
SWEEP = f"sweep {SMALL} --vary s100=-80,-90"
NR = "simulate nr --bandwidth-mhz 5 --no-baselines --slots 80 --set warmup_slots=60"
LAB = "# the lab by the window\npreset: radio\naps: 3\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A user's files, in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    phases = "".join(f"{row / 100},{np.sin(row / 30):.4f}\n" for row in range(300))
    for name, text in {
        "study.json": '{"aps": 2}',
        "aps.csv": "x_m,y_m\n0,0\n60,0\n",
        "site.yaml": "ap_positions: aps.csv\n",
        "lab.yaml": LAB,
        "room.yaml": "# measured\npreset: office\ndoppler_hz: 1\n",
        "gnb.yml": "cell_cfg:\n  common_scs: 30\n  band: 78\n  dl_arfcn: 632628\n"
        "  channel_bandwidth_MHz: 10\n  tdd_ul_dl_cfg:\n    dl_ul_tx_period: 5\n"
        "    nof_dl_slots: 3\n    nof_dl_symbols: 10\n    nof_ul_slots: 1\n    nof_ul_symbols: 2\n",
        "log.csv": "time_s,phase_rad\n" + phases,
        "notes.txt": "mine\n",
        "notes.png": "mine\n",
        "other.csv.journal": "mine\n",
        "beams.py": "def mine(*_):\n    return None\n",
    }.items():
        Path(name).write_text(text)
    np.savez("own.npz", gains=np.arange(3))
    shutil.copytree(ROOT / "tests/data/recording_v1", "rec")
    Path("soft.csv").symlink_to("aps.csv")
    Path("hard.csv").hardlink_to("aps.csv")
    Path("beams.npz").symlink_to("beams.py")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def run(line):
    """Returns what it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        assert main(line.split()) == 0
    return [str(each.message) for each in caught if "kept as" in str(each.message)]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SWEEP} study.json --out study.csv", "beside --out: study.json is also an input (scen"),
        (f"{SWEEP} --set ap_positions=aps.csv --out aps.csv", "also an input (ap_positions)"),
        (f"{SWEEP} site.yaml --out aps.csv", "--out: aps.csv is also an input (ap_positions)"),
        (f"{SWEEP} site.yaml --out soft.csv", "also an input (ap_positions, as aps.csv)"),
        (f"{SWEEP} site.yaml --out hard.csv", "also an input (ap_positions, as aps.csv)"),
        (f"{SWEEP} --lo-trace log.csv --out log.csv", "also an input (lo_trace)"),
        (f"sweep {SMALL} --vary lo_trace=log.csv --out log.csv", "also an input (lo_trace)"),
        (f"{SWEEP} --out aps.csv", "aps.csv exists, and is not a table of results"),
        (f"{SWEEP} --out study.csv", "study.json exists, and is not a list of results"),
        (f"{SWEEP} --out other.csv", "other.csv.journal exists, and is not a journal"),
        (f"evaluate {SMALL} --journal notes.txt", "notes.txt exists, and is not a journal"),
        (f"evaluate {SMALL} study.json --journal study.json", "also an input (scenario)"),
        (f"evaluate {SMALL} --journal a.png --plot a.png", "also another output (--plot)"),
        ("replay rec --out rec/ap0.sigmf-data", "also an input (the recording)"),
        ("replay rec --out rec/ap1.sigmf-meta", "also an input (the recording)"),
        ("replay rec --out rec/plans.jsonl", "also an input (the recording)"),
        ("replay rec --out rec/scenario.yaml", "also an input (scenario)"),
        ("replay rec --out rec/measurements.csv", "is part of a recording"),
        ("replay rec --out log.csv", "is not a measurement log"),
        ("track log.csv --out log.csv", "--out: log.csv is also an input (the log)"),
        ("track log.csv --out aps.csv", "is not a table of predictions"),
        ("plan --plot notes.png", "is not a plot"),
        ("plan --out notes.txt", "is not a scenario"),
        ("plan --out rec/scenario.yaml", "is part of a recording"),
        ("plan nr --tdd gnb.yml --out gnb.yml", "also an input (tdd)"),
        ("plan nr --cell gnb.yml --out gnb.yml", "also an input (--cell)"),
        ("check --virtual --world room.yaml --out room.yaml", "also an input (world)"),
        (f"{NR} --csi own.npz", "is not channel data from a simulation"),
        (f"{NR} --beams beams.py:mine --csi beams.npz", "also an input (--beams, as beams.py)"),
        ("radio rec/scenario.yaml --virtual --record rec", "rec holds an input (scenario"),
    ],
)
def test_what_would_do_harm_is_refused_before_any_work(line, words, capsys):
    before = contents()
    assert main(line.split()) == 2
    out, error = capsys.readouterr()
    assert words in error
    assert (out, contents()) == ("", before)


@pytest.mark.parametrize(
    "line",
    [
        SWEEP,
        f"evaluate {SMALL} --journal kept",
        *(f"plan --plot a.{ending}" for ending in ("png", "svg", "pdf", "jpg")),
        "plan radio --set world=room.yaml --out tuned.yaml",
        f"{NR} --csi csi.npz",
        f"{NR} --csi csi.h5",
    ],
)
def test_a_result_replaces_an_earlier_one(line):
    run(line)
    names = contents().keys()
    assert run(f"{line} --seed 2") == []
    assert contents().keys() == names


@pytest.mark.parametrize("line", ["track log.csv --out b.csv", "replay rec --out rec/again.csv"])
def test_a_command_can_be_repeated(line):
    run(line)
    first = contents()
    assert (run(line), contents()) == ([], first)


def test_side_files_are_listed(capsys):
    run(f"{SWEEP} --out a.csv")
    assert "Written: a.csv, a.json, a.png\n" in capsys.readouterr().out
    run("plan radio --set world=room.yaml --out b.yaml --json")
    assert "Written: b.yaml, b.world.yaml\n" in capsys.readouterr().err


def test_a_scenario_that_is_written_over_itself_is_kept():
    assert run("plan lab.yaml --out lab.yaml") == [
        "lab.yaml was there already, and is kept as lab.1.yaml"
    ]
    run("plan lab.yaml --aps 4 --out lab.yaml")
    assert Path("lab.1.yaml").read_text() == LAB
    assert [tddcal.load_scenario(name).aps for name in ("lab.2.yaml", "lab.yaml")] == [3, 4]


@pytest.mark.virtual
def test_check_keeps_the_scenario_and_its_world():
    room = Path("room.yaml").rename("lab.world.yaml").read_text()
    Path("lab.yaml").write_text(lab := "# mine\npreset: radio\nworld: lab.world.yaml\n")
    done = command("check", "lab.yaml", "--virtual", "--out", "lab.yaml")
    assert "is kept as lab.1.yaml" in done.stderr
    assert "Written: lab.yaml, lab.world.yaml" in done.stdout
    assert [Path(name).read_text() for name in ("lab.1.yaml", "lab.world.1.yaml")] == [lab, room]
    assert tddcal.load_scenario("lab.yaml").world.doppler_hz == 1


@pytest.mark.filterwarnings("error::gnuradio.tddcal.errors.InputWarning")
def test_python_replaces_only_what_it_wrote_and_nobody_edited():
    for aps in (2, 3):
        plan = make_plan("radio", aps=aps)
        plan.save("plan.json")
        tddcal.save_scenario(plan.scenario, "saved.yaml")
    edited = Path("saved.yaml").read_text().replace("aps: 3", "aps: 5")
    Path("saved.yaml").write_text(edited)
    with pytest.warns(InputWarning, match="kept as saved.1.yaml"):
        tddcal.save_scenario(plan.scenario, "saved.yaml")
    with pytest.warns(InputWarning, match="kept as study.1.json"):
        plan.save("study.json")
    assert Path("saved.1.yaml").read_text() == edited
    assert Path("study.1.json").read_text() == '{"aps": 2}'


def test_a_plot_or_a_log_that_may_be_the_only_copy_is_kept():
    Path("photo.png").write_bytes(photo := b"\x89PNG\r\n\x1a\n of the lab")
    log = b"".join(Path("rec/measurements.csv").read_bytes().splitlines(keepends=True)[:9])
    Path("night.csv").write_bytes(log)
    assert len(run("plan --plot photo.png") + run("replay rec --out night.csv")) == 2
    assert [Path(name).read_bytes() for name in ("photo.1.png", "night.1.csv")] == [photo, log]


@pytest.mark.virtual
def test_radios_move_earlier_data_aside_and_a_simulation_replaces_none_of_it(capsys):
    line = "radio nr --virtual --aps 2 --ues 1 --bandwidth-mhz 5 --seconds 0.25"
    arguments = f"{line} --csi night.h5 --record night".split()
    command(*arguments)
    first = [Path(name).read_bytes() for name in ("night.h5", "night/ap0.sigmf-data")]
    said = command(*arguments).stderr
    assert "night.h5 was there already, and is kept as night.1.h5" in said
    assert "night was there already, and is kept as night.1\n" in said
    assert [Path(name).read_bytes() for name in ("night.1.h5", "night.1/ap0.sigmf-data")] == first

    second = Path("night.h5").read_bytes()
    with h5py.File("night.h5") as file:
        assert (file["rx_gains_db"][-1] > 0).all()
    assert len(run("replay night --csi night.h5 --csi-subcarrier-step 12")) == 1
    with h5py.File("night.h5") as file:
        assert (len(file["frequencies_hz"]), "start_utc" in file.attrs) == (11, False)
    assert len(run(f"{NR} --csi night.h5")) == 1
    assert Path("night.2.h5").read_bytes() == second
    Path("measured.yaml").write_text("paths: night.h5\nap_links: model\n")
    assert main(f"{NR} --world measured.yaml --csi night.h5".split()) == 2
    assert "--csi: night.h5 is also an input (paths)" in capsys.readouterr().err


@pytest.mark.parametrize("mode", ["a", "ab"])
def test_an_error_of_the_disk_names_a_file_that_grows(mode):
    with pytest.raises(OSError) as caught, open_growing(Path("/dev/full"), mode) as file:
        file.write(b"x" if "b" in mode else "x")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, "/dev/full")
