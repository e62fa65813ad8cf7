# SPDX-License-Identifier: GPL-3.0-or-later
"""The comparisons in `benchmarks/` still run."""

import json
import subprocess
import sys

import pytest
from helpers import ROOT


@pytest.mark.parametrize("only", ["Precoder, 64", "edge, 32 APs", "OFDM", "weights", "LDPC"])
def test_a_part_is_timed_beside_its_peer(only):
    line = [sys.executable, "-m", "benchmarks", "--quick", "--json", "--only", only]
    report = json.loads(subprocess.check_output(line, cwd=ROOT))
    assert min(case["ratio"] for case in report["cases"]) > 0
    assert report["skipped"] == {}
