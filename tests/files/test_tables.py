# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables as instruments write them: with units, lost readings, or no header."""

import numpy as np
import pytest
from saved_files import ANY_TEXT, saved

from gnuradio import tddcal
from gnuradio.tddcal.files.tables import read_table

COLUMNS = [("time_s", "time", "timestamp"), ("phase_rad", "phase_deg")]
UNNAMED = {1: ["value"], 2: ["stamp", "value"]}


def table_of(tmp_path, text):
    return read_table(saved(tmp_path / "t.csv", text), COLUMNS, unnamed=UNNAMED)


@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("time_s,phase_rad\ns,rad", ["time_s", "phase_rad"]),
        ("Time,Phase\n[s],[°]", ["time_s", "phase_deg"]),
        ("timestamp,phase\nseconds,(Radians)", ["time_s", "phase_rad"]),
        ("time,phase\n,deg", ["time", "phase_deg"]),
        ("time_s,phase_rad\n-,-", ["time_s", "phase_rad"]),
        ("# time,phase\n# s,deg", ["time_s", "phase_deg"]),
        ("time,phase_rad\n# deg, on the old counter", ["time", "phase_rad"]),
    ],
)
def test_a_row_of_units_names_the_columns(tmp_path, head, names):
    assert table_of(tmp_path, f"{head}\n1,2\n").cells == {names[0]: ["1"], names[1]: ["2"]}


def test_lost_readings_are_nan_only_on_request(tmp_path):
    lost = ["", "NaN", "-nan", "#N/A", "NA", "null", "-"]
    rows = "".join(f"{row},{cell}\n" for row, cell in enumerate([*lost, "0.5"]))
    table = table_of(tmp_path, "time_s,phase_rad\n" + rows)
    kept = table.select(~np.isnan(table.numbers("phase_rad", missing=True)))
    assert (kept.lines, kept.numbers("phase_rad").tolist()) == ([9], [0.5])
    with pytest.raises(tddcal.InputError, match="line 2: phase_rad is ''"):
        table.numbers("phase_rad")


@pytest.mark.parametrize("variant", ANY_TEXT)
@pytest.mark.parametrize(
    "text",
    [
        "NaN\n1.5e-9\n-2D-9\n",
        "File: counter.dat\nTau: 1.0e+00\n# Header End\n nan\n 1.5e-9\n -2e-9\n",
        "0,\n1,1.5e-9\n2,-2e-9\n",
        "0, nan\n1, 1.5e-9\n2, -2e-9\n",
        "0;;\n1;1,5e-9;\n2;-2e-9;\n",
        "A night on the roof\n0  nan\n1  1,5e-9\n2  -2e-9\n",
        "2026-01-01 00:00:00\t\n2026-01-01 00:00:01\t1.5e-9\n2026-01-01 00:00:02\t-2e-9\n",
    ],
    ids=range(7),
)
def test_a_table_without_a_header_keeps_every_row(tmp_path, text, variant):
    table = table_of(tmp_path, ANY_TEXT[variant](text))
    assert table.headerless
    np.testing.assert_array_equal(table.numbers("value", missing=True), [np.nan, 1.5e-9, -2e-9])
    if "stamp" in table.cells:
        assert np.diff(table.times("stamp")).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,phase_rad\nms,rad\n0,1\n", "line 2: time cannot be in ms"),
        ("time_s,phase_rad\ns,deg\n0,1\n", "line 2: phase_rad cannot be in deg"),
        ("t,volts\n0,1.5\n", "line 1: found no header"),
        ("Phase (ns)\n1.5\n", "line 1: found no header"),
        ("1,5\n2,5\n", "line 1: '1,5' may be one number or two"),
        ("1 2 3\n", "line 1: 3 columns need a header"),
        ("0 1.5\n1\n", "line 2: 1 cells for 2 columns"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(tddcal.InputError, match=f"t.csv, {message}"):
        table_of(tmp_path, text)
