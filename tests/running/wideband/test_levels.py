# SPDX-License-Identifier: GPL-3.0-or-later
"""Wideband networks whose levels span far more than one gain could hold."""

import dataclasses

import numpy as np
import pytest
from rays import with_paths

from gnuradio import tddcal
from gnuradio.tddcal.running.wideband.baselines import baseline_scenarios


def bits_of(scenario):
    return tddcal.simulate(scenario).bits_per_element


def test_sixteen_aps_do_not_overdrive_a_ue():
    lab = tddcal.load_scenario("nr", aps=16, ues=1, bandwidth_mhz=5, slots=130, warmup_slots=110)
    assert bits_of(lab) > 1.2 * bits_of(lab.replace(rx_gain_db=30))


@pytest.mark.soak
@pytest.mark.timeout(7200)
@pytest.mark.parametrize(("world", "share"), [("office", 0.85), ("hall", 0.8)])
def test_more_aps_never_give_less(world, share):
    """What 32 APs lack is mostly the phase noise between a UE's DM-RS."""
    means, run = [], {"world": world, "slots": 400, "warmup_slots": 340}
    for aps in (2, 4, 8, 16, 32):
        labs = [tddcal.load_scenario("nr", aps=aps, seed=seed, **run) for seed in range(1, 6)]
        means.append(np.mean([bits_of(lab) for lab in labs]))
    perfect = np.mean([bits_of(baseline_scenarios(lab)["perfect"]) for lab in labs])
    print(f"\n{world}: {np.round(means, 1)} bits; perfect {perfect:.1f}")
    assert means == sorted(means)
    assert means[-1] >= share * perfect


HEADROOM_DB = 45


def kept_shares(world, **fields):
    """Each UE's bits in both directions, against those with converters that neither clip nor
    round. Only the level differs there, and no gain moves."""
    lab = tddcal.load_scenario("nr", world=world, bandwidth_mhz=5, **fields)
    levels = {name: getattr(world, name) for name in ("noise_dbfs", "dc_offset_dbfs", "leakage_db")}
    lower = {name: level - HEADROOM_DB for name, level in levels.items()}
    ideal = dataclasses.replace(world, converter_bits=None, **lower)
    real, best = (
        np.r_[run.downlink.bits_per_ue, run.uplink.bits_per_ue]
        for run in map(
            tddcal.simulate, (lab, lab.replace(world=ideal, rx_gain_db=world.rx_gain_db))
        )
    )
    print(f"\n{world.name}: {np.round(real, 2)} bits against {np.round(best, 2)}")
    assert min(best) > 0.3, "a UE gets next to nothing, even with ideal converters"
    return real / best


@pytest.mark.parametrize(
    "device", ["b210", *(pytest.param(each, marks=pytest.mark.soak) for each in ("x310", "n310"))]
)
def test_ues_40_db_apart_keep_their_rates(tmp_path, device):
    world = with_paths(tmp_path, device, lambda ap, ue: [(10 ** (2.75 if ue else 0.75), 0)])
    assert min(kept_shares(world, slots=200, warmup_slots=150)) > 0.85


def uplink_snrs_db(folder, snrs_db, seed=1, **fields):
    """Of each UE's SRS at AP 0, by its channel data."""
    world = with_paths(folder, "b210", lambda ap, ue: [(10 ** (snrs_db[ue] / 20), 0)], **fields)
    lab = tddcal.load_scenario(
        "nr", world=world, aps=3, bandwidth_mhz=5, slots=70, warmup_slots=60, seed=seed
    )
    tddcal.simulate(lab, csi=folder / "csi.npz")
    powers = np.nanmean(np.abs(np.load(folder / "csi.npz")["csi"][-10:, :, 0]) ** 2, (0, 2, 3))
    return 10 * np.log10(powers * lab.ue_power_mw) - lab.noise_dbm


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_ue_with_no_link_backs_off_only_where_it_hears_an_ap_loudly(tmp_path, seed):
    """A UE has half an AP's power."""
    assert uplink_snrs_db(tmp_path, (25, 65), seed) == pytest.approx([22, 32], abs=4)


def test_another_system_s_bursts_do_not_lower_a_ue_s_power(tmp_path):
    snrs_db = uplink_snrs_db(tmp_path, (25, 25), burst_db=50, burst_share=0.03)
    assert min(snrs_db) > 18


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("device", ["b210", "x310", "n310"])
def test_a_ue_that_walks_away_from_an_ap_keeps_its_rate(tmp_path, device):
    """From 1 m to 30 m of AP 0 in 10 s, by the hall's law. Its fall is a Fourier series of rays."""
    metres = 30 - 29 * np.abs(np.linspace(-1, 1, 256, endpoint=False))
    series = np.fft.fft(10 * (np.hypot(metres, 1.5) / 10) ** -1.5) / len(metres)
    walk = [(series[n], n / 20) for n in range(-24, 25)]
    world = with_paths(tmp_path, device, lambda ap, ue: walk if ap == ue == 0 else [(10, 0)])
    assert min(kept_shares(world, slots=4000, warmup_slots=100)) > 0.85
