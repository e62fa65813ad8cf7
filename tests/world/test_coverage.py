# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from helpers import command


@pytest.mark.parametrize("far", [True, False])
@pytest.mark.parametrize("name", ["evaluate", "sweep"])
def test_an_se_of_zero_comes_with_its_cause(tmp_path, name, far):
    done = command(
        *(name, "--drops", 1, "--frames", 5, "--workers", 1),
        *("--set", "ap_positions=[[0, 0], [100, 0]]"),
        *("--set", f"ue_positions=[[{20_100 if far else 50}, 0]]"),
        *(("--vary", "antennas=4") if name == "sweep" else ()),
        cwd=tmp_path,
    )
    assert ("0.000" in done.stdout) == far
    assert done.stderr.startswith("tddcal: warning: no UE is in range") == far
    assert ("the nearest is 20,000 m away" in done.stderr) == far
