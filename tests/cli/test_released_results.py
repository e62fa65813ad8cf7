# SPDX-License-Identifier: GPL-3.0-or-later
"""A program that reads the results of release 0.1.0 finds the same members in today's."""

import json

import numpy as np
import pytest
from helpers import ROOT, command, command_json, noise

SMALL_NR = "nr --aps 2 --bandwidth-mhz 5"
KINDS = {dict: "object", list: "list", str: "text", bool: "flag", int: "number", float: "number"}


def members(value, path=""):
    """The path and the kind of each, at any depth. A null may stand for any kind."""
    found = {(path, None), (path, KINDS.get(type(value)))}
    if isinstance(value, dict):
        return found.union(*(members(each, f"{path}.{key}") for key, each in value.items()))
    if isinstance(value, list):
        return found.union(*(members(each, f"{path}[]") for each in value))
    return found


@pytest.mark.parametrize(
    ("stored", "line"),
    [
        ("simulate", "simulate --slots 50"),
        ("simulate_nr", f"simulate {SMALL_NR} --traffic packets --slots 60"),
        pytest.param("radio", "radio --virtual --seconds 0.5", marks=pytest.mark.virtual),
        pytest.param(
            "radio_nr",
            f"radio {SMALL_NR} --traffic packets --virtual --seconds 0.6",
            marks=pytest.mark.virtual,
        ),
    ],
    ids=lambda each: each.split()[0],
)
def test_a_result_keeps_its_members(stored, line):
    released = json.loads((ROOT / f"tests/data/results_v1/{stored}.json").read_text())
    now = command_json(*line.split(), "--set", "rx_gain_db=30")  # as in the stored scenario
    assert now["format_version"] == released["format_version"]
    assert members(released) - members(now) == set()


def test_carried_grids_keep_their_description(tmp_path):
    np.save(tmp_path / "grids.npy", noise(2, 132, 14))
    command(*f"simulate {SMALL_NR} --grids grids.npy --record heard".split(), cwd=tmp_path)
    released = json.loads((ROOT / "tests/data/carried_grids_v1.sigmf-meta").read_text())
    now = json.loads((tmp_path / "heard/ue0.sigmf-meta").read_text())
    assert members(released) - members(now) == set()
    for name in ("core:datatype", "core:sample_rate", "core:extensions", "tddcal:ue"):
        assert now["global"][name] == released["global"][name]


def test_a_member_that_went_or_changed_its_kind_would_show():
    released = {"aps": [{"slots": 3, "links": None}], "seed": 1}
    assert members(released) - members({"aps": [{"slots": "3", "links": []}]}) == {
        (".aps[].slots", "number"),
        (".seed", "number"),
        (".seed", None),
    }
