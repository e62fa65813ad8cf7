# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as people save them."""

import errno
import os

import numpy as np
import pytest
from helpers import ROOT
from saved_files import ANY_TEXT, TABLES, saved

from gnuradio import tddcal
from gnuradio.tddcal.files.output import replacing, write_csv
from gnuradio.tddcal.files.phase_log import read_phase_log
from gnuradio.tddcal.scenario.migration import RADIO_1

LOG = "time_s,phase_rad\n0.5,-3.125\n1.25,0.001\n2,3\n"
POSITIONS = "x_m,y_m\n1.5,-2\n300,40.25\n"
GAINS = "ap,ue,gain_db\n0,0,-80.5\n1,0,-91\n"
SCENARIO = "aps: 3\nsample_rate: 20e6\ntracker: off\ns100: [-80.5, -90, none]\n"


@pytest.mark.parametrize("variant", TABLES)
def test_tables_read_the_same(tmp_path, variant):
    log = read_phase_log(saved(tmp_path / "log.csv", TABLES[variant](LOG)))
    assert (log.seconds.tolist(), log.phase.tolist()) == ([0, 0.75, 1.5], [-3.125, 0.001, 3])
    saved(tmp_path / "aps.csv", TABLES[variant](POSITIONS))
    saved(tmp_path / "gains.csv", TABLES[variant](GAINS))
    scenario = tddcal.load_scenario(
        saved(tmp_path / "site.yaml", "ap_positions: aps.csv\nue_gains_db: gains.csv")
    )
    assert (scenario.ap_positions, scenario.ue_gains_db, scenario.ues) == (
        ((1.5, -2), (300, 40.25)),
        ((-80.5,), (-91,)),
        1,
    )


@pytest.mark.parametrize("variant", ANY_TEXT)
def test_scenarios_read_the_same(tmp_path, variant):
    scenario = tddcal.load_scenario(saved(tmp_path / "mine.yaml", ANY_TEXT[variant](SCENARIO)))
    assert scenario == tddcal.Scenario(
        name="mine", aps=3, sample_rate=2e7, tracker="off", s100=(-80.5, -90, None)
    )


def test_a_name_keeps_its_letters(tmp_path):
    name = "Зал \u0645\u06cc\u200c\u0631\u0648\u062f"  # Persian needs the non-joiner
    assert tddcal.load_scenario(saved(tmp_path / "a.yaml", f"name: {name}")).name == name


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    ("read", "text"), [(tddcal.load_scenario, SCENARIO), (read_phase_log, LOG)]
)
def test_text_that_is_not_utf_8_is_refused(tmp_path, encoding, read, text):
    with pytest.raises(tddcal.InputError, match="a.txt: not UTF-8 text; save the file as UTF-8"):
        read(saved(tmp_path / "a.txt", f"# Зал\n{text}".encode(encoding)))


def test_a_scenario_takes_a_decimal_comma_unless_it_is_ambiguous(tmp_path):
    assert tddcal.load_scenario(saved(tmp_path / "a.yaml", "s100: -80,5")).s100 == -80.5
    with pytest.raises(tddcal.InputError, match="line 1: slots: '2,000' is ambiguous"):
        tddcal.load_scenario(saved(tmp_path / "a.yaml", "slots: 2,000"))


def test_iso_time_stamps_and_degrees_are_converted(tmp_path):
    text = (
        "Timestamp;Phase (°)\n2026-03-29T00:59:59,999999999Z;180\n2026-03-29 03:00:01+02:00;-90\n"
    )
    log = read_phase_log(saved(tmp_path / "log.csv", text))
    assert str(log.stamps[0]) == "1774745999.999999999"
    assert log.seconds.tolist() == [0, 1.000000001]
    assert log.phase == pytest.approx([np.pi, -np.pi / 2])


def test_unwrapped_radians_are_not_taken_for_degrees(tmp_path):
    rows = "".join(f"{row},{2 * row}\n" for row in range(50))
    assert read_phase_log(saved(tmp_path / "log.csv", "time_s,phase_rad\n" + rows)).phase[-1] == 98


def test_measured_ap_gains_choose_the_graph(tmp_path):
    gains = saved(tmp_path / "links.csv", "tx,rx,gain_db\n0,2,-70\n2,0,-80\n1,2,-90\n")
    scenario = tddcal.load_scenario(ap_gains_db=gains)
    assert (scenario.aps, scenario.ap_gains_db[0][2], scenario.ap_gains_db[2][1]) == (3, -75, -90)
    assert tddcal.Plan(scenario).edges == ((0, 2), (1, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "time_s,phase_rad\n0,1\n1,170\n2,-120\n",
            "line 3: phase_rad is 170, which looks like degrees",
        ),
        ("time_s,phase_rad\n0,1\n\n2,1\n1,1\n", "line 5: time goes back"),
        ("time_s,phase_rad\n0,1\n0,2\n", "line 3: a second phase"),
        ("time_s,phase_rad\n0,1\n#DIV/0!,2\n", "line 3: time_s is '#DIV/0!'"),
        ("time_s,phase_rad\n0,1\n#N/A,2\n", "line 3: time_s is '#N/A'"),
        ("time,phase_rad\n46082.41,1\n46082.42,2\n", "line 2: .*a spreadsheet's days"),
        ("time,phase_rad\n1772359200000,1\n", "line 2: .*a fraction of a second"),
        ("time,phase_rad\n01/03/2026 10:00:00,1\n", "line 2: .*neither seconds nor an ISO"),
        ("name,time_s,phase_rad\na,0,1\nTotal,1,2\n", "line 3: the row 'Total' sums up"),
        ('time_s,phase_rad,note\n0,1,"a\nb"\n1,x,\n', "line 4: phase_rad is 'x'"),
        ("time_s,phase_rad\n0,1\nnan,1\n", "line 3: time_s is 'nan'"),
        ("time_s,phase_rad\n0,1\n,1\n", "line 3: time_s is ''"),
        ("time_s,phase_rad\n0,1\n1", "line 3: 1 cells for 2 columns; is the file cut short"),
        ("time_s,phase_rad\n0,5,1,5\n", "line 2: 4 cells"),
        ("time_s;phase_rad\n0.5;1\n1.000,5;1\n", "line 3: .*decimal mark"),
        ("time_s,phase_rad,phase_deg\n0,1,57\n", "line 1: the columns phase_rad and phase_deg"),
        ("time_s,phase\n0,1\n", "line 1: found no header"),
        ("time_s,tx,rx,phase_rad\n0,1,1,0\n", "line 2: tx and rx are both 1"),
        ("time_s,phase_rad\n2026-02-30T00:00:00,1\n", "line 2: .*not an ISO time stamp"),
        ("time_s,phase_rad\n", "line 1: no rows"),
    ],
)
def test_a_doubtful_log_is_refused_with_file_line_and_cause(tmp_path, text, message):
    with pytest.raises(tddcal.InputError, match=f"log.csv, {message}"):
        read_phase_log(saved(tmp_path / "log.csv", text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("aps: 2\nues: 3\naps: 4\n", "line 3: 'aps' was already set on line 1"),
        ("aps: 2\nantenas: 4\n", "line 2: 'antenas': no such field; did you mean 'antennas'"),
        ("tracker: oscilator\n", "line 1: tracker: .*did you mean 'oscillator'"),
        ("aps: 2.5\n", "line 1: aps: 2.5 is not a whole number"),
        ("s100: .nan\n", "line 1: s100: "),
        ("version: 5\n", "line 1: version: this release reads 1 to 4"),
        ("aps: [1, 2\n", "line 2: not valid YAML"),
        ("- aps\n", "line 1: expected one set"),
        ("aps: 2\n---\naps: 3\n", "line 3: expected one set"),
        ("aps: " + "[" * 10_000, "line 1: nested deeper than the limit of 4"),
        ("edges: &a [[0, 1]]\ns100: *a\n", "line 2: YAML aliases"),
        ("name: !!python/object/apply:os.mkdir [evaluated]\n", "line 1: YAML aliases and tags"),
    ],
    ids=lambda text: text[:20],
)
def test_a_doubtful_scenario_is_refused_with_file_line_and_cause(
    tmp_path, monkeypatch, text, message
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tddcal.InputError, match=f"mine.yaml, {message}"):
        tddcal.load_scenario(saved(tmp_path / "mine.yaml", text))
    assert not (tmp_path / "evaluated").exists()


def test_what_is_too_large_is_refused_with_the_limit(tmp_path):
    with pytest.raises(tddcal.InputError, match="limit of 16 MiB"):
        tddcal.load_scenario(saved(tmp_path / "big.yaml", b"#" * (2**24 + 1)))
    with pytest.raises(tddcal.InputError, match=r"aps, antennas: .* the limit is .* GiB"):
        tddcal.Scenario(aps=4096, antennas=1024)


def test_a_saved_scenario_loads_whole(tmp_path):
    scenario = tddcal.load_scenario(
        "radio",
        name="no: 1 # é",
        aps=3,
        s100=[None, -100, -1e2 / 3],
        edges=[(0, 2), (1, 2)],
        tracker="off",
        multipath_db=None,
        lead_time_s=1e-5,
    )
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario


def test_a_version_1_scenario_opens():
    scenario = tddcal.load_scenario(ROOT / "tests/data/recording_v1/scenario.yaml")
    lengths = {"slot_samples": 250, "guard_samples": 20, "demod_pilot_samples": 8}
    assert scenario == tddcal.Scenario(
        **RADIO_1 | lengths | {"pilot_samples": 16, "rx_gain_db": 30}
    )


@pytest.mark.parametrize(
    "fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))]
)
def test_a_failed_write_leaves_the_old_file(tmp_path, fault):
    path = saved(tmp_path / "results.csv", "old")
    with pytest.raises(type(fault)), replacing(path) as file:
        file.write("new")
        raise fault
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        ("results.csv", "old")
    ]


def test_names_stay_text_in_a_table(tmp_path):
    write_csv(tmp_path / "t.csv", ["=a", "b"], [["@SUM(1)", -2.5], ['x,"y"', "-z"]])
    assert (tmp_path / "t.csv").read_text() == '\'=a,b\n\'@SUM(1),-2.5\n"x,""y""",\'-z\n'
