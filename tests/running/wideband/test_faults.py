# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of a wideband simulation is named, and what the words advise does mend it."""

import re

import numpy as np
import pytest
from helpers import command, noise

from gnuradio import tddcal

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.tddcal.errors.InputWarning")

SHORT = {"bandwidth_mhz": 5, "aps": 2, "ues": 1, "slots": 55, "warmup_slots": 45}


def run(**fields):
    return tddcal.simulate(tddcal.load_scenario("nr", **SHORT | fields))


def world(preset="office", **fields):
    return {"world": tddcal.load_world(preset, **fields)}


FAULTS = {
    "edge": ({"tracker": "edge", "aps": 3}, r"^tracker: edge .* \d+ Hz; set tracker to oscillator"),
    "direct": ({"tracker": "direct", "schedule": "coloring"}, "^tracker: direct follows phases"),
    "unbroken": ({"schedule": "unbroken", "sync": "shared", "aps": 4}, "^with schedule: unbroken"),
    "no tracker": ({"tracker": "off", "aps": 3, "ues": 2}, "^with tracker: off"),
    "one colour at once": (
        {"aps": 7, "schedule": "coloring", "simultaneous_pilots": True},
        "^schedule: under coloring, .* set simultaneous_pilots to false",
    ),
    "weak APs": ({"link_snr_db": -3}, "AP 1 and AP 0 hear each other at -3 dB"),
    "weak UE": ({"ue_power_mw": 1e-3}, "the best uplink has an SNR of -33 dB; .* ue_power_mw"),
    "weak downlink": ({"ue_snr_db": -20, "ue_power_mw": 1e4}, "best downlink has an SNR of -20 dB"),
    "strong UE": (  # beyond its 40 dB of back-off
        {"ue_snr_db": 90, "ue_power_mw": 1e6, **world("b210")},
        "^links of 90 dB SNR drown those of 20 dB",
    ),
    "AP's antenna": (world(no_antenna=[1]), "leaves AP 1 with no antenna"),
    "UE's antenna": (world(no_antenna=[2]), "leaves UE 0 with no antenna"),
    "PPS": ({"sync": "shared", **world("b210", no_pps=[1])}, "leaves AP 1 with no PPS"),
    "moving room": (world(doppler_hz=300), "^the world's doppler_hz of 300"),
    "echoes": (world(delay_spread_s=2e-5), "^the paths between AP 0 and AP 1 .* delay_spread_s"),
    "phase noise": ({"s100": -90}, "^s100: phase noise of -90 dBc/Hz"),
    "hidden phase noise": (world(s100=-85), "^s100: phase noise of -85 dBc/Hz"),
    "threshold": ({"lock_threshold_deg": 1}, "above lock_threshold_deg"),
    "jammed": (world(burst_db=50, burst_share=0.95), "^it is not known; .* without its burst_db"),
    "unforeseen": (world("b210", delay_samples=2000), "^it is not known"),
}


@pytest.mark.parametrize(("fields", "words"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_or_said_to_be_unknown(fields, words):
    found = run(**fields)
    assert found.served_ues == []
    assert re.search(words, found.fault)


@pytest.mark.parametrize("tracker", ["edge", "direct"])
def test_the_papers_trackers_work_where_the_carriers_agree(tracker):
    found = run(tracker=tracker, aps=3, reference_ppm=0)
    assert (found.fault, found.served_ues) == (None, [0])


def test_a_network_that_has_lost_every_lock_has_not_settled():
    found = run(tracker="edge", aps=3)
    assert found.lock_slot is not None
    assert (found.unlocked_aps, found.settled) == ((0, 1, 2), False)


def responses(path, gain_db):
    """From one UE to two APs, each of one path."""
    hertz = np.arange(-40, 41) * 60e3
    delays = np.array([[[40e-9], [90e-9]]])
    phases = np.exp(1j * np.angle(noise(1, 2, 1)))
    csi = 10 ** (gain_db / 20) * phases * np.exp(-2j * np.pi * delays * hertz)
    np.savez(path, csi=csi, frequencies_hz=hertz)
    return path


def test_gains_in_other_units_are_asked_about_and_the_gain_that_is_offered_works(tmp_path):
    own = {"paths": responses(tmp_path / "own.npz", -30), "ap_links": "model"}
    with pytest.warns(match=r"^links of 87 dB SNR are stronger than .* path gains\?") as warned:
        run(**world("b210", **own))
    gain_db = float(re.search(r"paths_gain_db: (\S+)", str(warned[-1].message))[1])
    mended = run(**world("b210", paths_gain_db=gain_db, **own))
    assert mended.snr_db.to_ues == pytest.approx(20, abs=0.5)
    assert (mended.fault, mended.served_ues) == (None, [0])


def test_a_file_with_no_links_between_aps_says_what_to_write_and_that_works(tmp_path):
    small = ("simulate", "nr", "--bandwidth-mhz", 5, "--no-baselines", "--slots", 60, "--world")
    done = command(*small, responses(tmp_path / "own.npz", -95), status=1)
    assert ", 60 periods" in done.stdout  # a longer run could not help
    assert "between APs: none; to UEs: 22 dB." in done.stdout
    cause = done.stderr.splitlines()[-1]
    assert "no links between APs" in cause
    (tmp_path / "own.yaml").write_text("\n".join(re.findall("`(.*?)`", cause)))
    assert "Every UE is served" in command(*small, tmp_path / "own.yaml").stdout
