# SPDX-License-Identifier: GPL-3.0-or-later
"""Each block against plain NumPy, or the stock block that does the same."""

import numpy as np
import pytest
from helpers import (
    SMALL,
    items_of,
    kinds,
    make_plan,
    messages_from,
    noise,
    post,
    run_through,
    source_of,
    tags_of,
    wrap,
)

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import CORRECTION_COLUMNS, to_pmt
from gnuradio.tddcal.design.layout import Kind

CHUNKS = pytest.mark.parametrize("chunk", [None, 1])
SERVING = (Kind.DOWNLINK, Kind.DEMOD_PILOT)


def correction(slot, phase, frequency=0.0, locked=1, **rates):
    columns = {
        **dict.fromkeys(CORRECTION_COLUMNS, 0.0),
        "phase": phase,
        "frequency": frequency,
        **rates,
    }
    return to_pmt(
        {
            "slot": slot,
            "locked": [1, locked],
            **{name: [0.0, value] for name, value in columns.items()},
        }
    )


def estimate(slot, channel):
    return pmt.to_pmt({"slot": slot, "channel": channel.astype(np.complex64).ravel()})


@CHUNKS
@pytest.mark.parametrize(("length", "offset"), [(1, 0), (4, 0), (16, 0.3)])
def test_a_pilot_is_measured_at_its_phase_and_frequency(length, offset, chunk):
    plan = make_plan(aps=3, graph="complete", pilot_samples=length, **SMALL)
    pilot = plan.schedule.frame[0].pilots[0]
    background = noise(200, 4)
    sent, _ = run_through(tddcal.pilot_inserter(plan, pilot.tx), background, chunk)
    span = slice(pilot.start, pilot.start + length)
    assert np.allclose(sent[span], np.outer(pilot.sequence, pilot.beam))
    assert np.array_equal(np.delete(sent, span, axis=0), np.delete(background, span, axis=0))

    centre = pilot.start + (length - 1) / 2
    for rx in {0, 1, 2} - {pilot.tx}:
        received = (
            sent
            @ plan.drop.channels.matrix(pilot.tx, rx).T
            * np.exp(1j * (2.5 + offset * (np.arange(200) - centre)))[:, None]
        )
        first, second = messages_from(
            plan, tddcal.phase_extractor(plan, rx), "measurements", received, chunk
        )
        assert (first["slot"], second["slot"], first["rx"]) == (0, 1, rx)
        assert (first["tx"].tolist(), first["time"].tolist()) == ([pilot.tx], [centre])
        assert (first["phase"][0], first["frequency"][0]) == pytest.approx((2.5, offset), abs=1e-5)


@pytest.mark.parametrize("length", [1, 16])
def test_the_stated_variance_is_the_sampled_one(length):
    plan = make_plan(pilot_samples=length, **{**SMALL, "link_snr_db": 3})
    sent, _ = run_through(tddcal.pilot_inserter(plan, 1), np.zeros((150_000, 4)))
    received = sent @ plan.drop.channels.matrix(1, 0).T + noise(len(sent), 4)
    reports = messages_from(plan, tddcal.phase_extractor(plan, 0), "measurements", received)
    phases, variances = (
        np.concatenate([each[key] for each in reports]) for key in ("phase", "variance")
    )
    assert len(phases) == 1500
    assert np.mean(phases**2) == pytest.approx(variances.mean(), rel=0.12)


@pytest.mark.parametrize("kept", [0, 4, 16, 24])
def test_a_pilot_that_was_cut_short_is_not_measured(kept):
    plan = make_plan("radio")
    sent, _ = run_through(tddcal.pilot_inserter(plan, 1), np.zeros((1000, 1)))
    sent[plan.schedule.frame[0].pilots[0].start + kept :] = 0
    extractor = tddcal.phase_extractor(plan, 0)
    (report,) = messages_from(plan, extractor, "measurements", 10 * sent + noise(1000, 1))
    assert (len(report["tx"]), extractor.rejected_pilots()) == (0, 1)


@CHUNKS
@pytest.mark.parametrize("repeats", [1, 5])
def test_the_channel_estimate_is_lmmse(repeats, chunk):
    plan = make_plan(antennas=4, ues=2, uplink_pilot_repeats=repeats)
    received = noise(200, 4)
    received[100] = np.nan
    first, second = messages_from(
        plan, tddcal.channel_estimator(plan, 1), "estimates", received, chunk
    )
    correlated = received[: 2 * repeats].reshape(2, repeats, 4).sum(axis=1) / np.sqrt(repeats)
    gain = plan.drop.uplink_gain[1][:, None]
    assert np.allclose(
        first["channel"].reshape(2, 4), np.sqrt(10) * gain / (10 * gain + 1) * correlated, rtol=1e-5
    )
    assert np.all(second["channel"][:4] == 0)
    assert np.all(np.abs(second["channel"][4:]) > 0)


def papers_weights(plan, ap, channel):
    """(antennas, UEs)"""
    gain = plan.drop.uplink_gain[ap]
    gamma, eta = 10 * gain**2 / (10 * gain + 1), np.sqrt(gain) / np.sqrt(gain).sum()
    q = channel.T.astype(complex)
    if plan.scenario.precoder == "zf":
        return (
            np.sqrt(plan.antennas - plan.ues)
            * q.conj()
            @ np.linalg.inv(q.T @ q.conj())
            * np.sqrt(gamma * eta)
        )
    return q.conj() * np.sqrt(eta / (plan.antennas * gamma))


@CHUNKS
@pytest.mark.parametrize(
    ("antennas", "ues", "kind"),
    [(64, 10, "zf"), (5, 3, "zf"), (39, 2, "conjugate"), (1, 1, "conjugate")],
)
def test_the_precoder_has_the_papers_weights(antennas, ues, kind, chunk):
    plan = make_plan(antennas=antennas, ues=ues, precoder=kind)
    channels = noise(2, ues, antennas) * np.sqrt(plan.drop.uplink_gain[1])[:, None]
    precoder, data = tddcal.precoder(plan, 1), noise(200, ues, seed=1)
    for slot, channel in enumerate(channels):
        post(precoder, "estimates", estimate(slot, channel))
    out, _ = run_through(precoder, data, chunk)
    expected = np.concatenate(
        [data[100 * slot :][:100] @ papers_weights(plan, 1, channels[slot]).T for slot in (0, 1)]
    )
    assert np.allclose(out, expected * np.isin(kinds(plan, 1, 2), SERVING)[:, None], atol=2e-5)


def test_the_precoder_equals_the_stock_matrix_block():
    plan, channel, data = make_plan(**SMALL), 4 * noise(2, 4), noise(100, 2)
    precoder = tddcal.precoder(plan, 0)
    post(precoder, "estimates", estimate(0, channel))
    top, stock = (
        gr.top_block(),
        blocks.multiply_matrix_cc(papers_weights(plan, 0, channel).tolist()),
    )
    sinks = [blocks.vector_sink_c() for _ in range(4)]
    for ue in range(2):
        top.connect(source_of(data[:, ue]), (stock, ue))
    for antenna, sink in enumerate(sinks):
        top.connect((stock, antenna), sink)
    top.run()
    assert np.allclose(
        run_through(precoder, data)[0][55:96],
        np.array([sink.data() for sink in sinks]).T[55:96],
        atol=1e-5,
    )


def test_in_real_time_an_old_estimate_is_turned_on_to_its_slot():
    plan = make_plan("radio")
    precoder = tddcal.precoder(plan, 0, lockstep=False, unit_beams=True)
    for slot in range(3):
        post(precoder, "estimates", estimate(slot, np.array([7 * np.exp(2j * slot)])))
    out, _ = run_through(precoder, np.ones((10_000, 1)))
    assert np.allclose(out[3600::1000, 0], np.exp(-2j * np.arange(7)), atol=1e-5)


@CHUNKS
def test_the_corrector_equals_the_stock_rotator(chunk):
    plan, data = make_plan(**SMALL), noise(200, 4)
    corrector = tddcal.phase_corrector(plan, 1)
    post(corrector, "corrections", correction(0, 1.0, 0.07))
    out, _ = run_through(corrector, data, chunk)
    rotated, _ = run_through(blocks.rotator_cc(0.07), np.ones((200, 1)))
    expected = data * rotated / rotated[155] * np.exp(1j)
    assert np.allclose(out[152:193], expected[152:193], atol=1e-5)
    assert np.array_equal(
        np.delete(out, slice(152, 193), axis=0), np.delete(data, slice(152, 193), axis=0)
    )


def test_in_real_time_the_corrector_coasts_and_then_mutes():
    plan = make_plan("radio")
    corrector = tddcal.phase_corrector(plan, 1, lockstep=False, mute_unlocked=True)
    growth = np.radians(30) ** 2 / 5500  # to the threshold in five and a half slots
    post(corrector, "corrections", correction(0, 0.3, 1e-4, phase_noise=growth))
    out, _ = run_through(corrector, np.ones((12_000, 1)))
    at_pilot = out[416::1000, 0]
    assert np.allclose(at_pilot[4:10], np.exp(1j * (0.3 + 2e-4 * 1000 * np.arange(6))), atol=1e-5)
    assert np.all(at_pilot[10:] == 0)
    assert corrector.late_slots() == 7


def run_air(plan, ap_items, ue_items):
    top, air = gr.top_block(), tddcal.simulated_air(plan)
    widths = [plan.antennas] * plan.aps + [plan.ues]
    sinks, truth = [blocks.vector_sink_c(width) for width in widths], blocks.vector_sink_f(plan.aps)
    for port, (items, sink) in enumerate(zip([*ap_items, ue_items], sinks, strict=True)):
        top.connect(source_of(items), (air, port))
        top.connect((air, port), sink)
    top.connect((air, plan.aps + 1), truth)
    top.run()
    return [*map(items_of, sinks, widths), np.reshape(truth.data(), (-1, plan.aps))]


def test_the_air_is_reciprocal_and_half_duplex():
    plan = make_plan(s100=None, aligned_start=True, **{**SMALL, "link_snr_db": 100})
    sent = np.zeros((2, 100, 4), np.complex64)
    sent[1, 51], sent[0, 96], sent[0, 20] = noise(3, 4)
    first, second, *_ = run_air(plan, sent, np.zeros((100, 2)))
    channel = plan.drop.channels.matrix(1, 0)
    assert np.allclose(first[51], channel @ sent[1, 51], atol=5)
    assert np.allclose(second[96], channel.T @ sent[0, 96], atol=5)
    listening = kinds(plan, 0, 1) < Kind.GUARD
    listening[20] = False
    assert np.array_equal(first.any(axis=1), listening)


def test_the_air_has_the_stated_noise_fading_and_phase_noise():
    plan, slots = make_plan(s100=[-80, -90], offset_hz=[0, 5e3], **SMALL), 1000
    ue_items = np.zeros((slots, 100, 2))
    ue_items[:, 3:5, 0] = 1e3
    heard, _, at_ues, truth = run_air(plan, np.zeros((2, slots * 100, 4)), ue_items.reshape(-1, 2))
    heard = heard.reshape(slots, 100, 4)
    assert np.mean(np.abs(heard[:, 10:50]) ** 2) == pytest.approx(1, rel=0.02)
    assert np.mean(np.abs(at_ues[at_ues != 0]) ** 2) == pytest.approx(1, rel=0.02)
    channel = heard[:, 3:5] / 1e3 / np.sqrt(10**1.5 / 2)
    assert np.mean(channel[:, 0] * channel[:, 1].conj()) == pytest.approx(1, abs=0.06)
    assert abs(np.mean(channel[1:, 0] * channel[:-1, 0].conj())) < 0.06

    steps = wrap(np.diff(truth.reshape(slots, 100, 2)[:, 10:], axis=1)).reshape(-1, 2)
    assert steps.var(axis=0) == pytest.approx(
        4 * np.pi**2 * 1e10 * np.array([1e-8, 1e-9]) / 20e6, rel=0.03
    )
    assert steps[:, 1].mean() == pytest.approx(-2 * np.pi * 5e3 / 20e6, rel=0.05)


def test_the_rate_monitor_measures_a_known_sinr():
    plan = make_plan(schedule="unbroken", **SMALL)
    sent = np.exp(2j * np.pi * np.random.default_rng(0).random((41 * 400, 2)))
    top, monitor = gr.top_block(), tddcal.rate_monitor(plan)
    top.connect(source_of(sent), (monitor, 0))
    top.connect(source_of(sent * [3j, 0] + noise(*sent.shape)), (monitor, 1))
    top.run()
    assert monitor.spectral_efficiency() == pytest.approx([0.41 * np.log2(10), 0], abs=0.01)


@CHUNKS
@pytest.mark.parametrize("ap", [0, 1, 2])
def test_an_aps_receiver_equals_the_three_single_blocks(ap, chunk):
    plan = make_plan(aps=3, **SMALL)
    received = 0.1 * noise(1200, 4)
    for port, single in (
        ("measurements", tddcal.phase_extractor),
        ("estimates", tddcal.channel_estimator),
    ):
        expected = messages_from(plan, single(plan, ap), port, received)
        assert len(expected) == 12
        np.testing.assert_equal(
            messages_from(plan, _native.slot_receiver(plan, ap), port, received, chunk), expected
        )
    expected, marked = run_through(tddcal.deframer(plan, ap), received)
    uplink, sink = run_through(_native.slot_receiver(plan, ap), received, chunk)
    assert np.array_equal(uplink, expected)
    assert tags_of(sink, "tdd_slot") == tags_of(marked, "tdd_slot") != []
