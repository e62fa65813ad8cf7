# SPDX-License-Identifier: GPL-3.0-or-later
"""What an AP reports of UEs whose SRS comes early or late, on signals that NumPy has made."""

import numpy as np
import pytest
from grid_messages import corrections
from helpers import noise, post, source_of
from wideband_bench import echoed, nr_plan, run_block, snr_db, symbols_of
from wideband_model import complex_normal, modulate

from gnuradio import tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.ofdm import ofdm_for_blocks

FFT_SIZE, SUBCARRIERS = 256, 132  # at 5 MHz
ECHOES = ((0, 1), (2.3, 0.4j))


def estimates(delays, snrs_db, slots=12, spoil=lambda heard: heard, **fields):
    """(slots, UEs, subcarriers), less each UE's phase, which is random from slot to slot."""
    plan = nr_plan(aps=1, ues=len(delays), bandwidth_mhz=5, **fields)
    period, comb, random = plan.scenario.period, plan.scenario.comb, np.random.default_rng(1)
    srs, data = symbols_of(plan, Kind.UPLINK_PILOT), symbols_of(plan, Kind.UPLINK)
    gains = 10 ** (np.array(snrs_db) / 20) * np.exp(2j * np.pi * random.random((slots, plan.ues)))
    heard = noise(slots * period.samples).astype(complex)
    for ue, delay in enumerate(delays):
        grids = complex_normal(random, slots, len(srs + data), SUBCARRIERS)
        grids[:, : len(srs)] = 0
        grids[:, ue // comb, ue % comb :: comb] = ofdm_for_blocks(plan.scenario).soundings[
            ue % comb
        ]
        sent = [modulate(period, srs + data, grid) for grid in grids * gains[:, ue, None, None]]
        heard += echoed(np.ravel(sent), [(delay + later, gain) for later, gain in ECHOES])
    demodulator = tddcal.ap_demodulator(plan, 0, mute_unlocked=False)
    for slot in range(slots):
        post(demodulator, "corrections", corrections(plan, slot))
    source = source_of(spoil(heard.reshape(slots, -1)).ravel())
    (reports,) = run_block(demodulator, [source], 0, ["estimates"], plan)
    return np.array([each["channel"].reshape(plan.ues, -1) for each in reports]) / gains[..., None]


def delay_of(channels):
    """By the phase slope, as a UE reads it."""
    slope = np.sum(channels[..., 1:].conj() * channels[..., :-1], axis=-1)
    return np.angle(slope) * FFT_SIZE / (2 * np.pi)


@pytest.mark.parametrize("comb", [1, 2, 3, 4, 8])
@pytest.mark.parametrize("delay", [-96, -64, -32, -10, 0, 8, 20, 32, 64, 85, 96])
def test_the_estimates_slope_is_the_whole_delay(comb, delay):
    assert delay_of(estimates([delay], [20], comb=comb)[-1]) == pytest.approx([delay], abs=2)


@pytest.mark.parametrize("comb", [1, 2, 4, 8])
@pytest.mark.parametrize("delay", [-140, 128, 160, 192])
def test_half_a_symbol_or_more_is_told_as_less_and_with_the_right_sign(comb, delay):
    (told,) = delay_of(estimates([delay], [20], comb=comb)[-1])
    assert 90 < told * np.sign(delay) < 115


@pytest.mark.parametrize("comb", [4, 8])
def test_a_far_ue_is_ranged_beside_near_ones_that_keep_their_place(comb):
    found = delay_of(estimates([0, 64, 3, 5], [35, 10, 35, 20], comb=comb)[-1])
    assert found == pytest.approx([0, 64, 3, 5], abs=2)


def test_a_weak_ue_is_ranged_over_several_slots():
    assert np.median(delay_of(estimates([64], [-2], 40)[-10:])) == pytest.approx(64, abs=5)


def test_a_late_srs_is_not_taken_for_that_of_the_next_symbols_ue():
    found = estimates([160, 0], [20, -100], comb=1)[-1]
    assert delay_of(found[0]) > 90
    assert not found[1].any()


def test_neither_bursts_nor_a_transmitter_that_settles_move_a_ue_that_is_in_place():
    def spoil(heard):
        heard[:, :FFT_SIZE] *= 1 - 0.5 * np.exp(-np.arange(FFT_SIZE) / 50)
        for slot in range(0, len(heard), 4):
            heard[slot, 3 * slot : 3 * slot + 70] += 60 * noise(70, seed=slot)
        return heard

    found = estimates([2, 2], [30, 30], 80, spoil)
    assert np.abs(delay_of(found) - 2).max() < 4


def test_a_ue_that_moves_into_place_by_a_whole_repeat_is_soon_estimated_exactly():
    def move(heard):
        heard[12:] = np.roll(heard[12:], -64, axis=1)
        return heard

    found = estimates([64], [30], 17, move)[:, 0]
    tones = (np.arange(SUBCARRIERS) - SUBCARRIERS // 2) / FFT_SIZE
    true = sum(gain * np.exp(-2j * np.pi * tones * later) for later, gain in ECHOES)
    assert delay_of(found[11]) == pytest.approx(64, abs=2)
    assert snr_db(found[-1], true) > 30
