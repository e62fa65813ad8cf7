# SPDX-License-Identifier: GPL-3.0-or-later
"""Each field of a scenario either changes the digest, or nothing that a host's blocks follow."""

import dataclasses
import json

import pytest
from helpers import make_plan

from gnuradio import tddcal
from gnuradio.tddcal.running.hosts import agreement
from gnuradio.tddcal.running.hosts.agreement import HOST_LOCAL, Agreement
from gnuradio.tddcal.scenario.design import Design
from gnuradio.tddcal.scenario.model import FIELDS

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.tddcal.InputWarning")

BASES = [
    ("radio", {}),
    ("radio", {"world": "office", "link_snr_db": None, "ue_snr_db": None}),
    (
        "radio",
        {"ap_positions": [[0, 0], [9, 9]], "devices": ["type=b200,serial=7", "type=b200,serial=8"]},
    ),
    ("nr", {"aps": 2, "ues": 1, "bandwidth_mhz": 5}),
    ("paper", {"antennas": 4, "ues": 2}),
]
# For the fields whose other values cannot be guessed from the present one.
OTHER_VALUES = {
    "name": "other",
    "devices": ["type=b200,serial=1", "type=b200,serial=2"],
    "ue_device": "type=b200,serial=3",
    "antenna_port": "RX2",
    "rx_port": "RX2",
    "computers": "lab@window",
    "radio_channels": [1, 1],
    "edges": [[0, 1]],
    "frequency_hz": 2.4e9,
    "bandwidth_mhz": 10,
    "spacing_khz": 15,
    "tdd": "DDSUU",
    "world": "b210",
    "locate_survey": __file__,
    "ap_positions": [[0, 0], [5, 5]],
    "area_corner_m": [-3, -3],
    "ue_positions": [[1, 2]],
    "ap_gains_db": [[0, -80], [-80, 0]],
    "ue_gains_db": [[-80], [-85]],
}


def other_values(name, value, folder):
    if name == "lo_trace":
        (log := folder / "log.csv").write_text(
            "time_s,phase_rad\n" + "".join(f"{row},{0.1 * (row % 3)}\n" for row in range(50))
        )
        return [str(log)]
    if name in OTHER_VALUES:
        return [OTHER_VALUES[name]]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        return FIELDS[name].metadata["kind"].text.replace(" or ", ", ").split(", ")
    return [1, 2, 40] if value is None else [value + 1, value - 1, 2 * value, value / 2]


def changed_plans(name, folder):
    for preset, fields in BASES:
        base = tddcal.load_scenario(preset, **fields)
        for value in other_values(name, getattr(base, name), folder):
            try:
                plan = tddcal.Plan(base.replace(**{name: value}))
            except tddcal.InputError:
                continue
            if plan.scenario != base:
                yield tddcal.Plan(base), plan
                break


@pytest.mark.parametrize("name", FIELDS)
def test_a_field_changes_the_digest_or_nothing(name, tmp_path):
    pairs = list(changed_plans(name, tmp_path))
    assert pairs
    for base, plan in pairs:
        ours, theirs = Agreement(base), Agreement(plan)
        if ours.digest == theirs.digest:  # it is then admitted, and takes the tracker's schedule
            assert json.loads(plan._rescheduled(base.schedule)._text()) == json.loads(base._text())
        else:
            assert name in ours.difference(theirs.settings)
        if name == "devices" and not base.scenario.devices:
            continue
        if name in {each.name for each in dataclasses.fields(Design)} - {"modulation"}:
            assert (ours.digest == theirs.digest) == (name in HOST_LOCAL)


def test_only_the_tracker_need_be_told_to_be_careful():
    usual, careful, fixed = (
        Agreement(make_plan("nr", modulation=each)).digest
        for each in ("auto", "careful", "qpsk-1/2")
    )
    assert usual == careful != fixed


def test_another_release_is_named_before_any_field(monkeypatch):
    ours = Agreement(make_plan("radio"))
    monkeypatch.setattr(agreement, "version", "9.9.9")
    assert Agreement(make_plan("radio")).digest != ours.digest
    told = ours.difference(Agreement(make_plan("radio", aps=3)).settings)
    assert told == f"release is 9.9.9 there and {tddcal.__version__} at the tracker"
