# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots that share a turn, through channels that plain NumPy makes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from grid_messages import corrections
from helpers import messages_from, noise, post, run_through, source_of
from wideband_bench import echoed, nr_plan, run_block, slot_tag, symbols_of

import pmt
from gnuradio import tddcal
from gnuradio.tddcal.design import design_schedule
from gnuradio.tddcal.design.layout import Kind, first_of

SLOTS = 48
SENDERS = range(1, 16, 2)  # the shifted APs; AP 0 hears them
ROUND = len(SENDERS)
OFFSETS_HZ = dict(zip(SENDERS, [9000, -500, 4400, 100, 8000, 2500, -300, 6100], strict=True))


@cache
def in_step(mhz=10):
    """16 APs, of which AP 0 has a link to each of the other group."""
    start = nr_plan(aps=16, bandwidth_mhz=mhz, world="office", sync="shared")
    edges = (*((0, tx) for tx in SENDERS), *((tx, tx + 1) for tx in SENDERS[:-1]))
    schedule = design_schedule(start.design, start.briefing, edges, in_step=True)
    (slot,) = schedule.frame
    assert slot.shifted_aps in (tuple(SENDERS), tuple(range(0, 16, 2)))
    return start._rescheduled(schedule)


def window_of(plan):
    """With room for an echo on either side."""
    window = first_of(plan.periods(0, 0), Kind.CALIBRATION_LISTEN)
    return slice(window.start - 200, window.end + 200)


@cache
def sent_by(tx, mhz=10):
    plan = in_step(mhz)
    samples, _ = run_through(
        tddcal.pilot_inserter(plan, tx), np.zeros((SLOTS * plan.slot_samples, 1))
    )
    return samples.reshape(SLOTS, -1)[:, window_of(plan)]


def paths_of(plan, tx):
    """Delays in samples, and gains. They come from 170 ns early to 340 ns late."""
    early, late = np.array([26 * tx - 195, 20 * tx + 40]) * 1e-9 * plan.sample_rate
    return [(early, 0.9 * 1j**tx), (late, 0.3 - 0.3j)]


def frequency_of(plan, tx):
    return 2 * np.pi * OFFSETS_HZ[tx] / plan.sample_rate


def errors_at_ap_0(plan, sent, snrs_db):
    """For each sender and slot: the error of the phase, in degrees, and its stated deviation."""
    heard = np.zeros((SLOTS, plan.slot_samples), complex)
    place = window_of(plan)
    times = np.arange(SLOTS)[:, None] * plan.slot_samples + np.arange(place.start, place.stop)
    heard[:, place] = noise(*times.shape)
    for tx, samples in sent.items():
        arrived = np.array([echoed(each, paths_of(plan, tx)) for each in samples])
        turn = np.exp(1j * frequency_of(plan, tx) * times)
        heard[:, place] += 10 ** (snrs_db.get(tx, 20) / 20) * arrived * turn
    extractor, s = tddcal.phase_extractor(plan, 0), plan.scenario
    tones = np.array([*range(-s.pilot_tones, 0), *range(1, s.pilot_tones + 1)]) / s.pilot_period
    found = {tx: {} for tx in SENDERS}
    for report in messages_from(plan, extractor, "measurements", heard.reshape(-1, 1)):
        responses = np.reshape(report.get("response", []), (-1, len(tones)))
        for index, tx in enumerate(report["tx"]):
            true = sum(
                gain * np.exp(-2j * np.pi * tones * delay) for delay, gain in paths_of(plan, tx)
            )
            time = report["slot"] * plan.slot_samples + report["time"][index]
            error = np.vdot(true * np.exp(1j * frequency_of(plan, tx) * time), responses[index])
            found[tx][report["slot"]] = np.degrees(
                [np.angle(error), np.sqrt(report["variance"][index])]
            )
    return found


def rms_from(first, by_slot):
    """Of the errors and of the stated deviations. Every slot from the first on must have one."""
    return np.sqrt(np.mean([by_slot[slot] ** 2 for slot in range(first, SLOTS)], axis=0))


@pytest.mark.parametrize("mhz", [5, 10])
@pytest.mark.parametrize("strong", [(), (3,), (1, 5, 7, 13)])
def test_each_sender_is_measured_in_every_slot_beside_others_30_db_stronger(strong, mhz):
    sent = {tx: sent_by(tx, mhz) for tx in SENDERS}
    found = errors_at_ap_0(in_step(mhz), sent, dict.fromkeys(strong, 50))
    alone = np.degrees(np.sqrt(1 / (2 * 100 * in_step(mhz).design.measured_samples)))
    assert all(rms_from(ROUND, found[tx])[0] < 2 * alone for tx in SENDERS)
    weak = [found[tx][slot] for tx in SENDERS if tx not in strong for slot in range(ROUND, SLOTS)]
    assert np.std(np.divide(*np.transpose(weak))) == pytest.approx(1, abs=0.3)


def test_an_ap_that_is_silent_is_not_measured_from_what_leaks_into_its_comb():
    sent = {tx: sent_by(tx).copy() for tx in SENDERS}
    sent[5][2 * ROUND :] = 0
    found = errors_at_ap_0(in_step(), sent, {tx: 50 for tx in SENDERS if tx != 5})
    assert max(found[5]) == 2 * ROUND - 1


def test_an_ap_that_joins_with_an_unknown_carrier_is_learnt_from_its_label():
    plan, sent = in_step(), {tx: sent_by(tx).copy() for tx in SENDERS}
    combs = 200 + plan.design.pilot_stride
    sent[1][: 2 * ROUND] = 0
    (labelled,) = 2 * ROUND + np.flatnonzero(sent[1][2 * ROUND : 3 * ROUND, :combs].any(axis=1))
    sent[1][:labelled] = 0
    found = errors_at_ap_0(plan, sent, {1: 50})
    assert min(found[1]) == labelled
    assert rms_from(labelled, found[1])[0] < 0.3
    assert all(rms_from(ROUND, found[tx])[0] < 0.5 for tx in SENDERS[1:])


def test_an_ap_keeps_off_the_combs_while_it_is_out_of_step():
    plan, errors = in_step(), [None, None, 100.0, 0.3, None, -40.0, None]
    tx = next(ap for ap in (2, 3) if ap not in plan.schedule.frame[0].shifted_aps)
    modulator = tddcal.ap_modulator(plan, tx)
    for slot, error in enumerate(errors):
        timing = {
            "timing": pmt.init_f64vector(16, [error or 0.0] * 16),
            "timed": pmt.init_u8vector(16, [error is not None] * 16),
        }
        told = corrections(plan, slot)
        for key, value in timing.items():
            told = pmt.dict_add(told, pmt.intern(key), value)
        post(modulator, "corrections", told)
    size = len(symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)) * 288
    tags = [slot_tag(slot, slot * size) for slot in range(8)]
    (sink,) = run_block(modulator, [source_of(np.zeros(8 * size), tags)], 1)
    window = first_of(plan.periods(tx, 0), Kind.CALIBRATION_SEND)
    slots = np.reshape(sink.data()[: 8 * plan.slot_samples], (8, -1))[:, window.start : window.end]
    labels, combs = (part.any(axis=1) for part in np.split(slots, [plan.design.pilot_stride], 1))
    assert list(np.flatnonzero(labels)) == [1]
    assert list(np.flatnonzero(combs)) == [4, 5]  # each slot follows the one before


@pytest.mark.parametrize("mhz", [5, 10])
def test_combs_have_full_power_and_low_peaks_and_keep_out_of_the_next_channel(mhz):
    plan = in_step(mhz)
    slots = sent_by(1, mhz)[:, 200 + plan.design.pilot_stride :]
    slots = slots[slots.any(axis=1)]
    margin, length = plan.design.delay_margin, 7 * plan.design.pilot_period
    assert np.mean(np.abs(slots[:, margin : margin + length]) ** 2) == pytest.approx(1, rel=1e-3)
    assert np.abs(slots).max() * plan.design.tx_amplitude < 1
    power = np.sum(np.abs(np.fft.fft(slots, 4096)) ** 2, axis=0)
    hertz = np.abs(np.fft.fftfreq(4096, 1 / plan.sample_rate))
    next_channel = hertz > mhz * 1e6 - plan.design.period.occupied * plan.sample_rate / 2
    assert power[next_channel].sum() / 2 < 10**-4.5 * power.sum()


def test_a_pilot_group_with_too_little_room_is_refused():
    plan = in_step()
    (slot,) = plan.schedule.frame
    late = tuple(each._replace(start=each.start + 1) for each in slot.pilots)
    with pytest.raises(ValueError, match="outside its sender's window"):
        plan._rescheduled(replace(plan.schedule, frame=(replace(slot, pilots=late),)))
