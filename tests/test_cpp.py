# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess

import pytest
from helpers import ROOT


def run(program, *arguments):
    done = subprocess.run(
        [ROOT / "build/cmake/tests/cpp" / program, *arguments],
        capture_output=True,
        text=True,
        check=False,
    )
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    assert "No errors detected" in done.stderr


@pytest.mark.parametrize("program", ["qa_core", "qa_core_sanitized"])
def test_the_core(program):
    run(program)


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_ten_million_slots():
    run("qa_core", "--run_test=ten_million_slots", "--log_level=message")
