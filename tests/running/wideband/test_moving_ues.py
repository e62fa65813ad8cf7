# SPDX-License-Identifier: GPL-3.0-or-later
"""Beams that are predicted, for UEs whose speed nobody is told."""

import numpy as np
import pytest
from grid_messages import corrections, report
from helpers import post, source_of
from wideband_bench import nr_plan, run_block, symbols_of
from wideband_model import complex_normal, sum_bits

from gnuradio import tddcal
from gnuradio.tddcal.design.layout import Kind

APS, BAND, SLOTS, SCORED = 8, 132, 70, 30


def fading(dopplers_hz, seconds):
    """(times, UEs, APs, subcarriers) at 20 dB: four taps of 32 rays each."""
    random = np.random.default_rng(5)
    shape = (len(dopplers_hz), APS, 4, 32)
    shifts = np.cos(random.uniform(0, np.pi, shape)) * np.reshape(dopplers_hz, (-1, 1, 1, 1))
    rays = complex_normal(random, *shape) * np.exp(2j * np.pi * np.multiply.outer(seconds, shifts))
    delays = np.exp(-2j * np.pi * np.outer([0, 1, 2.5, 4], np.arange(BAND) - BAND // 2) / 256)
    return 10 * rays.sum(axis=-1) @ delays / np.sqrt(128)


def bits_of_beams(dopplers_hz, spoilt=(), **fields):
    """By UE, for a joint precoder whose soundings have every radio's own phase and timing in them.
    In the slots `spoilt`, a burst drowns all soundings."""
    plan = nr_plan(aps=APS, ues=len(dopplers_hz), bandwidth_mhz=5, latency_slots=2, **fields)
    random, ues, slots = np.random.default_rng(6), plan.ues, np.arange(SLOTS + 1)
    carriers = random.uniform(-1e-3, 1e-3, ues + APS)
    walks = np.cumsum(0.03 * random.standard_normal((SLOTS + 1, ues + APS)), axis=0)
    phases = np.outer(slots, carriers) * plan.slot_samples + walks
    delays = np.cumsum(0.05 * random.standard_normal((SLOTS + 1, ues, 1, 1)), axis=0)
    delays[45:, 0] += 0.6  # a UE's clock jumps
    offsets = np.exp(
        1j * (phases[:, :ues, None, None] + phases[:, None, ues:, None])
        - 2j * np.pi * delays * (np.arange(BAND) - BAND // 2) / 256
    )
    sounded = fading(dopplers_hz, slots * 2.5e-3) * offsets
    precoder = tddcal.joint_precoder(plan)
    for slot in range(SLOTS + 1):
        post(precoder, "corrections", corrections(plan, slot))
        level = 3000.0 if slot in spoilt else 1.0
        for ap in range(APS):
            heard = sounded[slot, :, ap] + np.sqrt(0.2 * level) * complex_normal(random, ues, BAND)
            made = report(slot, ap, heard, (), 0.2 * level, level, carriers[ues + ap])
            post(precoder, "estimates", made)
    data, served = (
        symbols_of(plan, Kind.DOWNLINK),
        symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT),
    )
    sources = [source_of(np.tile(np.repeat(row, BAND), SLOTS)) for row in np.eye(ues, len(data))]
    sent = np.array([each.data() for each in run_block(precoder, sources, APS)])
    beams = sent.reshape(APS, -1, len(served), BAND)[:, SLOTS - SCORED : SLOTS, 1 : 1 + ues]

    # The tracker's corrections are for the phases of the sounding that a slot's beams go by.
    used = np.arange(SLOTS - SCORED, SLOTS)
    seconds = used * 2.5e-3 + served[len(served) // 2].start / plan.sample_rate
    gains = np.einsum("nkmf,mnjf->nfkj", fading(dopplers_hz, seconds) * offsets[used - 1], beams)
    gains = gains.reshape(-1, ues, ues)
    return sum_bits(gains) - np.array([sum_bits(gains * (1 - row)[:, None]) for row in np.eye(ues)])


def test_prediction_keeps_the_nulls_of_moving_ues_and_still_ones_gain_too():
    for hertz, least in ((0, 1.01), (15, 1.35), (30, 1.7)):
        with_it, without = (
            bits_of_beams([hertz] * 4, prediction=each).sum() for each in (True, False)
        )
        assert with_it > least * without, hertz


def test_one_running_ue_does_not_spoil_the_others():
    still, running = bits_of_beams([0, 0, 0, 0]), bits_of_beams([0, 0, 0, 60])
    assert np.all(running[:3] > 0.95 * still[:3])
    assert running[3] < 0.6 * still[3]


@pytest.mark.parametrize("prediction", [True, False])
def test_the_last_good_soundings_serve_the_precoder(prediction):
    clean, spoilt = (
        bits_of_beams([1] * 4, slots, prediction=prediction).sum()
        for slots in ((), (50, 55, 56, 62, 66))
    )
    assert spoilt > 0.97 * clean > 29


def network_bits(hertz, **fields):
    world = tddcal.load_world("office", ue_doppler_hz=hertz)
    return tddcal.simulate(tddcal.load_scenario("nr", world=world, **fields)).bits_per_element


def test_a_network_keeps_more_of_its_capacity_at_walking_pace():
    fields = {"bandwidth_mhz": 5, "slots": 100, "warmup_slots": 60}
    assert network_bits(15, **fields) > 1.2 * network_bits(15, prediction=False, **fields) > 10


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("hertz", "least"), [(0, 32), (15, 25), (30, 20)])
def test_eight_aps_keep_their_capacity_over_ten_seeds(hertz, least):
    bits = [network_bits(hertz, aps=8, ues=4, seed=seed) for seed in range(1, 11)]
    print(f"\n{hertz} Hz: {np.mean(bits):.1f} bits, at least {min(bits):.1f}")
    assert np.mean(bits) > least
