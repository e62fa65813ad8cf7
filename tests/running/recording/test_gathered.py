# SPDX-License-Identifier: GPL-3.0-or-later
"""Each AP records on its own host, and their folders are replayed together."""

import csv
import json
import os
import shutil
from contextlib import ExitStack

import pytest
from helpers import command
from host_processes import Lab

from gnuradio import tddcal
from gnuradio.tddcal.running.recording.recording import Recording
from gnuradio.tddcal.running.recording.replay import replay

pytestmark = [pytest.mark.virtual, pytest.mark.slow]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The folder, and the tracker's last status. AP 0 joins late, and so the plan changes."""
    folder = tmp_path_factory.mktemp("gathered")
    with ExitStack() as stack:
        lab = Lab(stack, folder, tddcal.load_scenario("radio", aps=3, sync="air"))
        tracker, aps = lab.tracker(), []
        for started, locked in [((1, 2), [False, True, True]), ((0,), [True] * 3)]:
            aps += [lab.radio(ap, "--record", folder / f"all/pc{2 - ap}") for ap in started]
            lab.run_until(lambda wanted=locked: tracker.status.get("locked") == wanted, within=4)
        lab.run(0.2)
        lab.look()
        status = tracker.status
        lab.air.run_until(float("inf"), 0)
        for ap in aps:
            ap.process.terminate()
        assert [ap.process.wait(120) for ap in aps] == [0, 0, 0]
    return folder / "all", status


def rows(path):
    with path.open() as file:
        return {(row["slot"], row["tx"], row["rx"]): row for row in csv.DictReader(file)}


def test_they_give_the_measurements_that_the_hosts_made(recorded, tmp_path):
    folder, status = recorded
    result = replay(folder, out=tmp_path / "again.csv")
    assert result["offset_hz"] == pytest.approx(status["offset_hz"], abs=20)
    again = rows(tmp_path / "again.csv")
    for host in folder.iterdir():
        live = rows(host / "measurements.csv")
        assert len(live) > 50
        assert {key: again.get(key) for key in live} == live


@pytest.fixture
def linked(recorded, tmp_path):
    """A copy to spoil."""
    return shutil.copytree(recorded[0], tmp_path / "all", copy_function=os.link)


def test_a_missing_ap_is_named(linked):
    assert "put all APs' folders into one" in command("replay", linked / "pc1", status=2).stderr
    shutil.rmtree(linked / "pc1")
    with pytest.raises(tddcal.InputError, match="none of its folders holds ap1"):
        replay(linked)


def test_a_second_folder_of_one_ap_is_named_unless_it_was_moved_aside(linked):
    shutil.copytree(linked / "pc1", linked / "spare", copy_function=os.link)
    with pytest.raises(tddcal.InputError, match="pc1 and .*spare: both hold ap1"):
        Recording(linked)
    (linked / "spare").rename(linked / "pc1.1")
    with pytest.warns(tddcal.InputWarning, match=r"left out: pc1\.1"):
        assert len(Recording(linked).captures) == 3


def test_a_folder_of_another_run_is_refused(linked):
    path = linked / "pc2/plans.jsonl"
    plans = [json.loads(line) for line in path.read_text().splitlines()]
    path.unlink()
    others = [each | {"id": each["id"][::-1]} if "id" in each else each for each in plans]
    path.write_text("\n".join(map(json.dumps, others)))
    with pytest.raises(tddcal.InputError, match="pc2: shares no plan with"):
        Recording(linked)
