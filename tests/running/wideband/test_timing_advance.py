# SPDX-License-Identifier: GPL-3.0-or-later
"""UEs whose radios do not delay as the APs' do, or that hear them badly."""

import itertools

import numpy as np
import pytest
from helpers import command_json

from gnuradio import tddcal

USRPS = ("b210", "x310", "n310")
SMALL = {"bandwidth_mhz": 5, "aps": 3, "slots": 100, "warmup_slots": 85}
WORLDS = {
    "one quicker and one slower, that do not leak": (
        "office",
        {"delay_samples": [20] * 3 + [10, 40]},
    ),
    "one and two repeats of the SRS late": ("office", {"delay_samples": [0] * 3 + [61, 128]}),
    "far quicker than the APs'": ("office", {"delay_samples": [100] * 3 + [0, 36]}),
    "of another kind": ("x310", {"ue_radio": "b210"}),
}


@pytest.mark.parametrize("name", WORLDS)
def test_each_ue_is_served_both_ways(name):
    preset, fields = WORLDS[name]
    run = tddcal.simulate(
        tddcal.load_scenario("nr", world=tddcal.load_world(preset, **fields), **SMALL)
    )
    assert min(*run.downlink.bits_per_ue, *run.uplink.bits_per_ue) > 5


def test_a_ue_with_two_weak_links_is_served_as_soon_as_a_strong_one():
    base = tddcal.load_scenario("nr")
    at_0_db = base.noise_dbm - 10 * np.log10(base.ap_power_mw)
    gains = at_0_db + np.transpose([[22] * 4, [7, 6, 15, 15]])
    fields = {"ue_gains_db": gains.tolist(), "ue_snr_db": None, "slots": 70, "warmup_slots": 60}
    run = tddcal.simulate(tddcal.load_scenario("nr", world="b210", **fields))
    assert run.served_ues == [0, 1]
    assert run.settled_slot < run.lock_slot + 20


def lone_ap(world, slots=90, **fields):
    """The bits of each UE's downlink and uplink in the last 20 periods."""
    fields = {"bandwidth_mhz": 5, "aps": 1, "slots": slots, "warmup_slots": slots - 20} | fields
    run = tddcal.simulate(tddcal.load_scenario("nr", world=world, **fields))
    return np.array([run.downlink.bits_per_ue, run.uplink.bits_per_ue])


def usrp_world(name, leaks):
    return tddcal.load_world(name, **({} if leaks else {"leakage_db": None}))


@pytest.mark.parametrize("leaks", [True, False])
@pytest.mark.parametrize("name", USRPS)
def test_the_advance_covers_the_delay_of_a_lone_ap_too(name, leaks):
    assert (lone_ap(usrp_world(name, leaks)) > 0.8 * lone_ap("office")).all()


def test_the_search_goes_on_from_a_leak():
    """The AP's 300 samples are more than it can range."""
    assert (lone_ap(tddcal.load_world("b210", delay_samples=200), 100) > 1.5).all()


@pytest.mark.parametrize(
    ("delay", "fields"),
    [
        (400, {}),
        (400, {"traffic": "packets"}),
        (200, {"precoder": "in-turn"}),
        (150, {"comb": 1}),
        (128, {"comb": 2}),
        (32, {"comb": 8}),
        (256, {"spacing_khz": 15}),
    ],
    ids=str,
)
def test_radios_that_delay_and_do_not_leak_carry_as_much_as_ideal_ones(delay, fields):
    late = lone_ap(tddcal.load_world("office", delay_samples=[0, delay, delay]), 100, **fields)
    assert (late.sum(axis=1) > 0.9 * lone_ap("office", 100, **fields).sum(axis=1)).all()
    assert late.min() > 0.5


def test_a_ue_that_searches_leaves_the_aps_locked_and_the_other_ue_served():
    def run(delay):
        world = tddcal.load_world("office", delay_samples=[0] * 4 + [delay])
        fields = SMALL | {"slots": 130, "warmup_slots": 30}
        return tddcal.simulate(tddcal.load_scenario("nr", world=world, **fields))

    quiet, searching = run(0), run(400)
    assert searching.locked_share == 1
    assert searching.phase_error_rms_deg < quiet.phase_error_rms_deg + 1
    assert searching.downlink.bits_per_ue[0] > 0.85 * quiet.downlink.bits_per_ue[0]
    assert 0 < searching.downlink.bits_per_ue[1] < 0.85 * quiet.downlink.bits_per_ue[1]


def check_packets(folder, name, leaks, bandwidth_mhz, aps):
    world = folder / "world.yaml"
    world.write_text(f"version: 1\npreset: {name}\n" + "leakage_db: null\n" * (not leaks))
    found = command_json(
        *("radio", "nr", "--virtual", "--traffic", "packets", "--seconds", 0.6, "--aps", aps),
        *("--world", world, "--set", f"bandwidth_mhz={bandwidth_mhz}"),
    )
    goodputs = np.array([each["goodput_bps_per_ue"] for each in (found, found["uplink"])])
    print(f"\n{name}, {leaks=}, {bandwidth_mhz} MHz, {aps} APs: {goodputs.round(-5).tolist()}")
    assert goodputs.min() > 0.05e6 * bandwidth_mhz
    assert found["packet_error_rate"] == found["uplink"]["packet_error_rate"] == 0


@pytest.mark.virtual
@pytest.mark.parametrize("lab", [("b210", True, 5, 1), ("n310", False, 5, 2)], ids=str)
def test_a_sample_of_usrps_carries_packets_with_no_delay_given(tmp_path, lab):
    check_packets(tmp_path, *lab)


@pytest.mark.soak
@pytest.mark.virtual
@pytest.mark.parametrize(
    "lab", list(itertools.product(USRPS, (True, False), (5, 10), (1, 2, 4))), ids=str
)
def test_all_usrps_carry_packets_with_no_delay_given(tmp_path, lab):
    check_packets(tmp_path, *lab)
