# SPDX-License-Identifier: GPL-3.0-or-later
"""Links whose SNRs follow their lengths, and UEs that move."""

import numpy as np
import pytest
from scipy.special import j0

from gnuradio import tddcal
from gnuradio.tddcal.world import draw_drop


def snrs_db(drop):
    """Between APs; and from APs to UEs."""
    s = drop.scenario
    downlink = drop.uplink_gain * s.ap_power_mw / s.ue_power_mw
    return 10 * np.log10(drop.link_gain), 10 * np.log10(downlink)


@pytest.mark.parametrize("preset", ["paper", "radio", "nr"])
def test_in_the_hall_each_snr_follows_its_length_under_every_preset(preset):
    scenario = tddcal.load_scenario(
        preset,
        world=tddcal.load_world("hall", shadowing_db=0),
        ap_positions=[[0, 0], [10, 0], [0, 100]],
        ue_positions=[[0, 2]],
        noise_dbm=-80,
    )
    between, down = snrs_db(draw_drop(scenario))
    assert between == pytest.approx([20, -10, -10 - 15 * np.log10(1.01)])
    lengths = np.sqrt(np.array([2**2, 10**2 + 2**2, 98**2]) + 1.5**2)
    assert down[:, 0] == pytest.approx(20 - 30 * np.log10(lengths / 10))


def test_the_halls_shadowing_is_4_db():
    places = {"ap_positions": [[0, 0], [10, 0]], "ue_positions": [[5, 0]]}
    world = tddcal.load_world("hall", channel="flat")
    scenario = tddcal.load_scenario("radio", shadowing_db=9, **places).replace(world=world)
    between, down = zip(*(snrs_db(draw_drop(scenario, n)) for n in range(300)), strict=True)
    assert (np.mean(between), np.std(between)) == pytest.approx((20, 4), abs=0.6)
    expected = 20 - 30 * np.log10(np.hypot(5, 1.5) / 10)
    assert (np.mean(down), np.std(down)) == pytest.approx((expected, 4), abs=0.5)


def test_any_world_takes_a_law_and_its_paths_carry_those_gains():
    world = tddcal.load_world("office", snr_at_10m_db=30, path_loss_exponent=2, shadowing_db=0)
    scenario = tddcal.load_scenario("radio", world=world, ap_positions=[[0, 0], [100, 0]])
    links = [draw_drop(scenario, n).links[0] for n in range(40)]
    assert np.mean([np.sum(np.abs(link.gains) ** 2) for link in links]) == pytest.approx(
        10, rel=0.1
    )
    with pytest.raises(tddcal.InputError, match="path_loss_exponent: needs snr_at_10m_db"):
        tddcal.load_world("office", path_loss_exponent=2)


@pytest.mark.filterwarnings("error")
def test_the_hall_keeps_its_size_in_files(tmp_path):
    scenario = tddcal.load_scenario("radio", world="hall")
    assert draw_drop(scenario).ap_positions.tolist() == [[7.5, 15], [22.5, 15]]
    tddcal.save_scenario(scenario, tmp_path / "saved.yaml")
    assert tddcal.load_scenario(tmp_path / "saved.yaml") == scenario


def test_moving_ues_leave_the_links_between_aps_as_they_were():
    still, moving = (
        draw_drop(tddcal.load_scenario("nr", world=tddcal.load_world("office", **fields)))
        for fields in ({}, {"ue_doppler_hz": 50})
    )
    for before, after in zip(still.links, moving.links, strict=True):
        hertz = np.abs(after.dopplers).max() * still.scenario.sample_rate / (2 * np.pi)
        if after.b < still.scenario.aps:
            assert np.array_equal(before.gains, after.gains)
            assert hertz <= 1
        else:
            assert np.unique(after.delays, return_counts=True)[1].min() >= 32
            assert 49 < hertz <= 50


@pytest.mark.parametrize("channel", ["flat", "tdl-a"])
def test_a_moving_ues_link_decorrelates_as_clarkes_model_says(channel):
    world = tddcal.load_world(channel=channel, ue_doppler_hz=40)
    scenario = tddcal.load_scenario("radio", world=world, ue_channel="rayleigh", ues=2, antennas=32)
    lags = np.linspace(0, 0.05, 11)
    responses = []
    for index in range(20):
        for link in draw_drop(scenario, index).links[1:]:
            assert not link.block_fading
            turns = np.exp(1j * np.outer(lags * scenario.sample_rate, link.dopplers))
            responses.append(turns @ link.gains[:, :, 0])
    responses = np.hstack(responses)
    correlation = np.mean(responses * responses[0].conj(), axis=1) / 50  # the uplink's mean gain
    assert correlation == pytest.approx(j0(2 * np.pi * 40 * lags), abs=0.07)


def test_a_ue_that_is_too_fast_is_refused_by_name():
    world = tddcal.load_world("office", ue_doppler_hz=1e5)
    with pytest.raises(tddcal.InputError, match="ue_doppler_hz: must be under half"):
        draw_drop(tddcal.load_scenario(world=world, sample_rate=1e5))
