# SPDX-License-Identifier: GPL-3.0-or-later
"""Each wideband block alone, against plain NumPy."""

import numpy as np
import pytest
from grid_messages import corrections, elements, message, report
from helpers import make_plan, noise, post, source_of, tags_of, wait_until
from wideband_bench import (
    downlink,
    echoed,
    nr_plan,
    run_block,
    slot_tag,
    snr_db,
    symbols_of,
    turned,
)
from wideband_model import complex_normal, demodulate, modelled_bits, modulate, sum_bits

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.ofdm import ofdm_for_blocks

# Sum bits of independent Rayleigh tones at 20 dB, at 0, 4, 6 and 10 degrees, and uncalibrated.
EXPECTED = {
    (4, 2): (16.8, 16.2, 15.8, 14.8, 3.9),
    (8, 4): (34.2, 32.1, 30.4, 27.2, 2.9),
    (16, 12): (85.1, 76.7, 70.2, 58.5, 2.1),
}


@pytest.mark.parametrize(("size", "bits"), EXPECTED.items())
def test_the_model_gives_the_published_capacities(size, bits):
    found = [modelled_bits(*size, error, tones=2000) for error in (0, 4, 6, 10, None)]
    assert found == pytest.approx(bits, rel=0.02, abs=0.2)


def beams_from_block(plan, estimates, locked=True, slots=6):
    """(subcarriers, antennas, UEs), read off symbols on which only one UE has data."""
    band, data = plan.scenario.period.subcarriers, len(symbols_of(plan, Kind.DOWNLINK))
    precoder = tddcal.joint_precoder(plan)
    by_ap = np.split(estimates.transpose(1, 2, 0), plan.aps, axis=1)
    for slot in range(slots + 1):
        post(precoder, "corrections", corrections(plan, slot, locked=locked))
        for ap, channel in enumerate(by_ap):
            post(precoder, "estimates", report(slot, ap, channel, variance=0.25))
    sources = [source_of(np.tile(np.repeat(row, band), slots)) for row in np.eye(plan.ues, data)]
    sinks = run_block(precoder, sources, plan.aps)
    served = len(symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT))
    last = [np.reshape(each.data(), (-1, served, plan.antennas, band))[-1] for each in sinks]
    return np.concatenate(last, axis=1)[1 : 1 + plan.ues].transpose(2, 1, 0)


@pytest.mark.parametrize(("aps", "ues"), EXPECTED)
def test_the_precoder_does_as_well_as_the_model_within_each_aps_power(aps, ues):
    plan = nr_plan(aps=aps, ues=ues, pilot_slots="every")

    def beams_of(estimates):
        beams = beams_from_block(plan, estimates)
        powers = np.sum(np.abs(beams) ** 2, axis=2).mean(axis=0)
        assert powers.max() == pytest.approx(1, abs=1e-3)
        assert powers.min() > 0.97
        return beams

    assert modelled_bits(aps, ues, 0, beams_of, tones=288) > modelled_bits(aps, ues, 0, tones=288)


def test_an_unlocked_ap_is_left_out_and_the_nulls_hold():
    plan = nr_plan(aps=3, antennas=2, ues=3)
    channels = 30 * complex_normal(np.random.default_rng(1), 288, 3, 6)
    beams = beams_from_block(plan, channels, locked=[True, False, True])
    assert not beams[:, 2:4].any()
    muted = beams_from_block(plan, channels)
    muted[:, 2:4] = 0
    assert sum_bits(channels @ beams) > 27 > 15 > sum_bits(channels @ muted)


def test_the_beams_leave_the_converter_its_headroom():
    plan = nr_plan(tx_amplitude=1)
    beams = beams_from_block(plan, 10 * complex_normal(np.random.default_rng(1), 288, 2, 4))
    in_time = np.sum(np.abs(beams) ** 2, axis=(0, 2)).max() / 512
    assert 10 * np.log10(in_time) == pytest.approx(-8, abs=0.01)


def test_in_real_time_an_ap_that_falls_silent_costs_one_slot_and_may_come_back():
    plan = nr_plan(aps=3)
    channel = 10 * noise(2, 288)
    precoder = tddcal.joint_precoder(plan, lockstep=False, mute_unlocked=False)
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(3)]
    for ue in range(2):
        top.connect(blocks.null_source(8), (precoder, ue))
    for ap, sink in enumerate(sinks):
        top.connect((precoder, ap), sink)
    top.start()
    try:
        for slot, aps, newest, serving in (
            (10, [0, 1, 2], 10, [0, 1, 2]),
            (11, [0, 2], 10, [0, 1, 2]),
            (12, [0, 2], 12, [0, 2]),
            (13, [0, 2], 13, [0, 2]),
            (13, [1], 13, [0, 2]),
            (14, [0, 2, 1], 14, [0, 1, 2]),
        ):
            for ap in aps:
                post(precoder, "estimates", report(slot, ap, np.roll(channel, ap)))
            wait_until(lambda n=newest: [s for _, s in tags_of(sinks[0], "tdd_slot")][-1:] == [n])
            assert precoder.serving_aps() == serving
    finally:
        top.stop()
        top.wait()
    # Slot 11 had begun when the wait for AP 1 ended.
    assert [slot for _, slot in tags_of(sinks[0], "tdd_slot")] == [10, 12, 13, 14]
    assert precoder.dropped_messages() == 3  # the two of slot 11, and the late one of slot 13


def test_stamped_data_goes_in_its_slot_or_not_at_all():
    plan = nr_plan(aps=2, ues=1)
    precoder = tddcal.joint_precoder(plan, mute_unlocked=False)
    for slot in range(8):
        post(precoder, "corrections", corrections(plan, slot))
        for ap in range(2):
            post(precoder, "estimates", report(slot, ap, np.full(288, 10)))
    stamps = [slot_tag(slot, 288 * i, "tdd_send_slot") for i, slot in enumerate([3, 2, 6])]
    *_, sent = run_block(
        precoder, [source_of(np.repeat([1, 2, 3], 288), stamps)], 2, ["sent"], plan
    )
    assert [(each["slot"], each["grid"].sum()) for each in sent] == [(3, 288), (6, 3 * 288)]
    assert precoder.late_elements() == 288


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_ap_modulator_turns_its_symbols_in_time(antennas):
    plan = nr_plan(antennas=antennas, bandwidth_mhz=5)
    period, served = plan.scenario.period, symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)
    grid = noise(2, len(served), antennas, period.subcarriers)
    modulator = tddcal.ap_modulator(plan, 1)
    post(modulator, "corrections", corrections(plan, 0, 0.7, 0.004))
    source = source_of(grid.ravel(), [slot_tag(0), slot_tag(1, grid[0].size)])
    (sink,) = run_block(modulator, [source], 1)
    sent = np.reshape(sink.data(), (-1, antennas))
    first, end = served[0].start, served[-1].end
    assert not sent[first:end].any()  # not locked yet
    # The symbols' edges are soft, but what a receiver's FFT takes is exact.
    taper = ofdm_for_blocks(plan.scenario).taper_samples
    exact = np.concatenate([np.arange(each.start + taper, each.end) for each in served])[:-taper]
    for n in range(antennas):
        wanted = np.exp(0.7j) * turned(modulate(period, served, grid[1, :, n]), 0.004, first)
        assert snr_db(sent[period.samples :][exact, n], wanted[exact]) > 80


def test_the_ap_demodulator_estimates_each_combs_channel_through_a_carrier_offset():
    plan = nr_plan(aps=6, ues=6, latency_slots=1)
    period, sounding = plan.scenario.period, symbols_of(plan, Kind.UPLINK_PILOT)
    random, tones = np.random.default_rng(2), np.arange(288) - 144
    heard, channels = np.zeros(period.samples, complex), []
    for ue in range(6):
        paths = list(zip(random.uniform(-3, 20, 4), 5 * complex_normal(random, 4), strict=True))
        grid = np.zeros((2, 288), complex)
        grid[ue // 4, ue % 4 :: 4] = ofdm_for_blocks(plan.scenario).soundings[ue % 4]
        heard += echoed(modulate(period, sounding, grid), paths)
        channels.append(sum(g * np.exp(-2j * np.pi * tones * d / 512) for d, g in paths))
    heard = turned(heard, 0.002, plan._uplink_pilot_centre) + noise(period.samples)
    demodulator = tddcal.ap_demodulator(plan, 0)
    post(demodulator, "corrections", corrections(plan, 0, frequency=0.002))
    ((unlocked, locked),) = run_block(
        demodulator, [source_of(np.tile(heard, 2))], 0, ["estimates"], plan
    )
    assert unlocked["noise"] == 0
    error = np.mean(np.abs(locked["channel"] - np.ravel(channels)) ** 2)
    assert locked["noise"] == pytest.approx(1, rel=0.25)
    assert error == pytest.approx(locked["variance"], rel=0.3)
    assert error < 0.12


def test_the_combiner_parts_the_ues():
    plan = nr_plan(aps=2, antennas=2, ues=3)
    count, random = len(symbols_of(plan, Kind.UPLINK)), np.random.default_rng(3)
    channels, data = 10 * complex_normal(random, 3, 4, 288), complex_normal(random, 3, count, 288)
    heard = np.einsum("kmf,ksf->smf", channels, data) + complex_normal(random, count, 4, 288)
    combiner = tddcal.joint_combiner(plan)
    for ap in range(2):
        own = slice(2 * ap, 2 * ap + 2)
        post(combiner, "uplink", report(5, ap, channels[:, own], heard[:, own], 1e-9))
    post(combiner, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    sinks = run_block(combiner, [], 3)

    matrix = channels.transpose(2, 1, 0)
    adjoint = matrix.conj().swapaxes(1, 2)
    weights = np.linalg.solve(adjoint @ matrix + np.eye(3), adjoint)
    weights /= np.einsum("fkm,fmk->fk", weights, matrix)[..., None]
    wanted = np.einsum("fkm,smf->ksf", weights, heard)
    assert snr_db(np.array([sink.data() for sink in sinks]), wanted.reshape(3, -1)) > 70
    assert tags_of(sinks[2], "tdd_slot") == [(0, 5)]


@pytest.mark.parametrize(("khz", "offset_hz"), [(30, 9.6e3), (15, -9.6e3), (15, 40e3), (30, 0)])
def test_a_ue_locks_to_the_downlink_and_equalises_it(khz, offset_hz):
    plan = nr_plan(bandwidth_mhz=5, spacing_khz=khz)
    ofdm, count = ofdm_for_blocks(plan.scenario), len(symbols_of(plan, Kind.DOWNLINK))
    data = noise(count, ofdm.subcarriers)
    slots = [
        np.zeros(plan.slot_samples),
        downlink(plan, ofdm.sync_pilot, 0 * data),
        downlink(plan, ofdm.demod_pilots[0], data),  # another UE's
        *[downlink(plan, ofdm.demod_pilots[1], data)] * 3,
    ]
    heard = echoed(np.concatenate(slots), [(1.3, 30j), (5, 8)])
    heard = turned(heard, -2 * np.pi * offset_hz / plan.sample_rate) + noise(len(heard), seed=1)
    demodulator = tddcal.ue_demodulator(plan, 1)
    sink, locks = run_block(demodulator, [source_of(heard)], 1, ["lock"], plan)
    grids = np.reshape(sink.data(), (6, *data.shape))
    assert [each["locked"] for each in locks] == [False] + [True] * 5
    assert demodulator.offset_hz() == pytest.approx(-offset_hz, abs=2)
    assert not grids[:3].any()
    assert snr_db(grids[-1], data) > 28.5  # of 29.3 with the channel known


@pytest.mark.parametrize("megahertz", [5, 10])
def test_a_weak_ue_says_that_it_is_locked_only_when_it_is(megahertz):
    """It hears the spare beam at about 0 dB, under the beam of another UE that is being served."""
    plan, slots, firsts = nr_plan(bandwidth_mhz=megahertz), 16, []
    ofdm, count = ofdm_for_blocks(plan.scenario), len(symbols_of(plan, Kind.DOWNLINK))
    data = noise(count, ofdm.subcarriers)
    spare = echoed(downlink(plan, ofdm.sync_pilot, 0 * data), [(0, 0.8), (4, 0.5j)])
    other = echoed(downlink(plan, ofdm.demod_pilots[0], data), [(1, 0.7j), (7, 0.5)])
    for seed, offset_hz in enumerate(np.linspace(-16e3, 16e3, 9)):
        heard = turned(np.tile(spare + other, slots), 2 * np.pi * offset_hz / plan.sample_rate)
        source = source_of(heard + noise(len(heard), seed=seed + 1))
        _, locks = run_block(tddcal.ue_demodulator(plan, 1), [source], 1, ["lock"], plan)
        found = [each["frequency"] for each in locks if each["locked"]]
        assert np.array(found) * plan.sample_rate / (2 * np.pi) == pytest.approx(offset_hz, abs=200)
        firsts.append(slots - len(found))
    assert max(firsts) < slots


@pytest.mark.parametrize("gain", [1.5, 2, 3])
def test_the_noise_before_the_network_starts_does_not_mislead_a_ue(gain):
    """Noise, too, gives the prefixes an angle. One miscounted turn of the pilots is 2 kHz."""
    plan, offset_hz = nr_plan(bandwidth_mhz=5), -3e3
    ofdm, count = ofdm_for_blocks(plan.scenario), len(symbols_of(plan, Kind.DOWNLINK))
    spare = gain * downlink(plan, ofdm.sync_pilot, np.zeros((count, ofdm.subcarriers)))
    sent = np.concatenate([np.zeros(60 * plan.slot_samples), np.tile(spare, 30)])
    heard = turned(sent, 2 * np.pi * offset_hz / plan.sample_rate)
    for seed in range(1, 13):
        source = source_of(heard + noise(len(heard), seed=seed))
        _, locks = run_block(tddcal.ue_demodulator(plan, 1), [source], 1, ["lock"], plan)
        found = [each["frequency"] for each in locks if each["locked"]]
        assert found
        assert np.array(found) * plan.sample_rate / (2 * np.pi) == pytest.approx(offset_hz, abs=200)


def test_a_ue_is_silent_until_it_locks_and_sends_only_its_srs_until_it_is_served():
    plan = nr_plan(bandwidth_mhz=5)
    period, uplink = plan.scenario.period, symbols_of(plan, Kind.UPLINK)
    data = noise(2, len(uplink), period.subcarriers)
    modulator = tddcal.ue_modulator(plan, 1)
    for slot in range(5):
        lock = message(slot=slot, locked=slot > 0, served=slot == 2, frequency=0.003)
        post(modulator, "lock", lock)
    (sink,) = run_block(modulator, [source_of(data.ravel())], 1)
    slots = np.reshape(sink.data(), (5, -1))
    assert not slots[:2].any()
    sent = [turned(each, -0.003) for each in slots[2:]]
    taper = ofdm_for_blocks(plan.scenario).taper_samples  # over which the last symbol fades out
    grids = [demodulate(period, uplink, each, early=taper) for each in sent]
    assert np.abs(grids[0][1:]).max() == 0
    assert snr_db(np.array(grids[1:]), data) > 80
    for each in sent:
        comb = np.abs(demodulate(period, symbols_of(plan, Kind.UPLINK_PILOT), each, early=taper)[0])
        assert comb == pytest.approx(2 * (np.arange(period.subcarriers) % 4 == 1), abs=1e-3)


@pytest.mark.parametrize(
    ("gain", "noise_power", "bits"),
    [
        (1, 0.01, np.log2(101)),
        (1, np.tile([0.1, 0.001], 144), (np.log2(11) + np.log2(1001)) / 2),
        (1.1, 0, np.log2(101)),  # no gain is fitted
        (0, 0, 0),
        (0.01, 0.01, 0.02),  # nor does a quiet output pay
    ],
)
def test_the_monitor_measures_each_subcarriers_sinr(gain, noise_power, bits):
    plan = nr_plan()
    shape = (len(symbols_of(plan, Kind.DOWNLINK)), 288)
    sent = np.exp(2j * np.pi * np.random.default_rng(4).random(shape))
    monitor = tddcal.grid_monitor(plan, 1)
    for ue, slot in ((0, 7), (1, 7), (0, 8)):  # nothing for this UE in slot 8
        post(monitor, "sent", message(slot=slot, ue=ue, grid=elements(sent * ue)))
    received = np.tile((gain * sent + np.sqrt(noise_power) * noise(*shape)).ravel(), 2)
    run_block(monitor, [source_of(received, [slot_tag(7), slot_tag(8, sent.size)])], 0)
    assert monitor.take_slots() == [(7, pytest.approx(bits, abs=0.03)), (8, 0)]
    figures = monitor.figures()
    assert figures.bits / figures.elements == pytest.approx(bits / 2, abs=0.02)


@pytest.mark.parametrize(
    "bad",
    [
        pmt.PMT_NIL,
        pmt.from_long(3),
        report(0, 9, np.ones(576)),
        report(0, 0, np.ones(5)),
        report(0, 0, np.full(576, np.nan)),
        report(0, 0, np.ones(576), variance=-1.0),
    ],
    ids=range(6),
)
def test_a_malformed_report_is_counted_and_dropped(bad):
    combiner = tddcal.joint_combiner(nr_plan())
    post(combiner, "uplink", bad)
    post(combiner, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    assert not run_block(combiner, [], 2)[0].data()
    assert combiner.dropped_messages() == 1


@pytest.mark.parametrize("name", ["ap_modulator", "ue_demodulator", "packet_encoder"])
def test_a_block_refuses_a_narrowband_plan_and_a_radio_that_does_not_exist(name):
    with pytest.raises(ValueError, match="needs bandwidth_mhz"):
        getattr(tddcal, name)(make_plan("radio"), 0)
    with pytest.raises(ValueError, match="is not among the plan's"):
        getattr(tddcal, name)(nr_plan(), 4)
