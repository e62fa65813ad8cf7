# SPDX-License-Identifier: GPL-3.0-or-later
"""A joint precoder with a user's beams, on messages that are made by hand."""

import gc
import sys
import threading

import numpy as np
import pytest
from grid_messages import corrections, report
from helpers import make_plan, noise, post, tags_of, wait_until
from wideband_bench import nr_plan, symbols_of

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks import own_beams
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.design.layout import Kind

BAND, SLOTS = 288, 8


def precoder_with(plan, beams, **options):
    precoder = tddcal.joint_precoder(plan, **options)
    exchange = own_beams.exchange_for(beams, plan.design)
    _native.use_own_beams(precoder, exchange)
    return precoder, exchange


def last_beams(plan, beams, channels, locked=True):
    """(subcarriers, antennas, UEs) as they were sent in the last slot, and the status."""
    precoder, exchange = precoder_with(plan, beams)
    by_ap = np.split(channels.transpose(1, 2, 0), plan.aps, axis=1)
    for slot in range(SLOTS + 1):
        post(precoder, "corrections", corrections(plan, slot, locked=locked))
        for ap, channel in enumerate(by_ap):
            post(precoder, "estimates", report(slot, ap, channel))
    data = len(symbols_of(plan, Kind.DOWNLINK))
    served = len(symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT))
    top, sinks = gr.top_block(), []
    for ue, row in enumerate(np.eye(plan.ues, data)):  # symbol k has data for UE k alone
        source = blocks.vector_source_c(np.repeat(row, BAND).tolist(), True)
        top.connect(source, (precoder, ue))
    for ap in range(plan.aps):
        sinks.append(blocks.vector_sink_c())
        top.connect((precoder, ap), sinks[-1])
    exchange.end_at(SLOTS)
    shape = (-1, served, plan.antennas, BAND)
    top.start()
    wait_until(lambda: all(len(tags_of(each, "tdd_slot")) > SLOTS for each in sinks))
    top.stop()
    top.wait()
    last = [np.reshape(each.data()[: SLOTS * np.prod(shape[1:])], shape)[-1] for each in sinks]
    sent = np.concatenate(last, axis=1)[1 : 1 + plan.ues].transpose(2, 1, 0)
    return sent, own_beams.status_of(exchange)


def plan_of(**fields):
    return nr_plan(**{"aps": 3, "ues": 2, "pilot_slots": "every", **fields})


def test_the_function_gets_every_place_with_zeros_for_those_that_are_left_out():
    plan, seen = plan_of(antennas=2), []
    channels = 10 * noise(BAND, 2, 6)
    channels[:, 0] = 0

    def matched(found):
        seen.append(found)
        return found.conj().transpose(0, 2, 1) + np.c_[np.zeros(6), np.arange(6) // 2 == 1]

    sent, _ = last_beams(plan, matched, channels, locked=[True, False, True])
    channels[:, :, 2:4] = 0
    gain = np.sqrt(plan.design.ap_power_mw / plan.design.ue_power_mw)
    np.testing.assert_allclose(seen[-1], gain * channels, atol=0.05 * gain)
    assert not sent[:, 2:4].any()
    assert not sent[:, :, 0].any()


@pytest.mark.parametrize("size", [0.1, 3, 1e300])
def test_fixed_weights_go_out_with_no_ue_heard_and_are_only_ever_scaled_down(size):
    shape = noise(BAND, 6, 2).astype(complex)
    sent, status = last_beams(plan_of(antennas=2), size * shape, np.zeros((BAND, 2, 6)))
    powers = np.sum(np.abs(shape) ** 2, axis=2).mean(axis=0).reshape(3, 2).sum(axis=1)
    np.testing.assert_allclose(sent, min(size, powers.max() ** -0.5) * shape, atol=1e-5)
    assert (status.late_periods, status.failed_periods) == (0, 0)


def test_one_antenna_cannot_take_more_than_its_converter_gives():
    plan = plan_of(antennas=4, ues=1, tx_amplitude=0.6)
    sent, _ = last_beams(plan, np.eye(12, 1), np.zeros((BAND, 1, 12)))
    limit = (0.6 * 10 ** (8 / 20)) ** -2 / plan.design.period.occupied  # 8 dB of headroom
    assert limit < 0.9
    assert np.abs(sent[:, 0]) ** 2 == pytest.approx(limit, rel=1e-4)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError: division by zero at test_own_beams.py:"),
        (lambda: sys.exit("enough"), "raised SystemExit: enough"),
        (lambda: np.full((3, 2), np.nan), "returned NaN or infinity"),
        (lambda: np.ones((2, 3)), "returned the shape (2, 3), not (subcarriers, antennas, UEs)"),
        (lambda: None, "returned None, not an array of numbers"),
    ],
)
def test_a_fault_is_counted_and_named_and_the_last_good_weights_stay(fault, cause):
    weights, calls = 0.2 * noise(3, 2), []

    def beams(_):
        calls.append(1)
        return weights if len(calls) <= 2 else fault()

    sent, status = last_beams(plan_of(), beams, 10 * noise(BAND, 2, 3))
    np.testing.assert_allclose(sent, np.broadcast_to(weights, sent.shape), atol=1e-6)
    assert (status.periods, status.late_periods) == (len(calls), 0)
    assert status.failed_periods == len(calls) - 2 > 0
    assert status.last_fault.startswith(cause)


def test_in_lockstep_a_function_that_hangs_is_given_up(monkeypatch):
    monkeypatch.setattr(own_beams, "_PATIENCE", 0.05)
    end = threading.Event()
    sent, status = last_beams(plan_of(), lambda _: end.wait(), 10 * noise(BAND, 2, 3))
    end.set()
    assert status.late_periods == status.periods > 3
    assert not sent.any()


def test_in_real_time_no_slot_waits_and_a_late_answer_is_used():
    plan, answer = plan_of(), threading.Event()
    precoder, exchange = precoder_with(
        plan, lambda _: answer.wait() * np.eye(3, 2), lockstep=False, mute_unlocked=False
    )
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
    for ue in range(2):
        top.connect(blocks.null_source(8), (precoder, ue))
    for ap, sink in enumerate(sinks):
        top.connect((precoder, ap), sink)
    slots = iter(range(10, 10**6))

    def served_next():
        slot = next(slots)
        for ap in range(3):
            post(precoder, "estimates", report(slot, ap, 10 * noise(2, BAND, seed=ap)))
        wait_until(lambda: [each for _, each in tags_of(sinks[0], "tdd_slot")][-1:] == [slot])
        return precoder.served_ues()

    top.start()
    try:
        assert [served_next() for _ in range(5)] == [[]] * 5
        assert own_beams.status_of(exchange).late_periods == 4
        answer.set()
        assert wait_until(served_next) == [0, 1]
    finally:
        answer.set()
        top.stop()
        top.wait()


def test_the_functions_thread_ends_with_its_block():
    before = set(threading.enumerate())
    central = tddcal.central_node(plan_of(), beams=np.linalg.pinv)
    (thread,) = set(threading.enumerate()) - before
    release(central)
    del central
    gc.collect()
    wait_until(lambda: not thread.is_alive())


@pytest.mark.parametrize(
    ("preset", "fields", "beams", "cause"),
    [
        ("radio", {}, np.linalg.pinv, "need a wideband scenario"),
        ("nr", {"precoder": "in-turn"}, np.linalg.pinv, "cannot be in-turn"),
        ("nr", {}, np.ones(4), r"the shape \(4,\), not .* \(288, 4, 2\) or \(4, 2\)"),
        ("nr", {}, np.full((4, 2), np.inf), "NaN or infinity"),
        ("nr", {}, "pinv", "'pinv', not an array of numbers"),
    ],
)
def test_beams_that_cannot_work_are_refused_before_the_run(preset, fields, beams, cause):
    plan = make_plan(preset, **fields)
    with pytest.raises(tddcal.InputError, match=cause):
        tddcal.central_node(plan, beams=beams)
    with pytest.raises(tddcal.InputError, match=cause):
        tddcal.simulate(plan.scenario, beams=beams)
