# SPDX-License-Identifier: GPL-3.0-or-later
"""On virtual radios a command starts alike, however long the host takes to set them up."""

import json
import shutil
import time

import numpy as np
import pytest

from gnuradio.tddcal.cli import main
from gnuradio.tddcal.running.radio import usrp

pytestmark = pytest.mark.virtual

LABS = {
    "time is set": [],
    "pps": ["--world", "b210", "--antennas", "2"],
    "gpsdo": ["--world", "x310", "--set", "time_source=gpsdo"],
}


@pytest.fixture
def twice(monkeypatch, capsys):
    """A command's figures, and those on a host that is idle for a while before it tunes a radio."""
    tuning = usrp.continuous_tuning

    def idle_first(frequency):
        time.sleep(0.05)  # the disturbance: an air that ran freely would go on meanwhile
        return tuning(frequency)

    def run(*line):
        for each in (tuning, idle_first):
            monkeypatch.setattr(usrp, "continuous_tuning", each)
            assert main([*line, "--virtual", "--speed", "20", "--json"]) == 0
            yield json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("lab", LABS)
def test_a_radio_hears_the_same_first_slots(lab, twice, tmp_path):
    folder, heard = tmp_path / "recording", []
    for _ in twice("radio", "--seconds", "0.4", "--record", str(folder), *LABS[lab]):
        heard.append(np.fromfile(folder / "ap0.sigmf-data", np.complex64, 10_000))
        shutil.rmtree(folder)
    assert len(heard[0]) == 10_000
    assert heard[0].any()
    np.testing.assert_array_equal(*heard)


def test_check_hears_the_same_bursts(twice, tmp_path):
    world = tmp_path / "world.yaml"
    world.write_text("preset: office\nburst_db: 15\nburst_share: 0.02\n")
    plain, idle = (
        [each["busy_share"] for each in report["radios"]]
        for report in twice("check", "--sync", "air", "--world", str(world))
    )
    assert any(plain)
    assert idle == plain
