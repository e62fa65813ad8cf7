# SPDX-License-Identifier: GPL-3.0-or-later
"""Each wideband receiver alone, beside spurs and bursts that NumPy has made."""

import numpy as np
import pytest
from grid_messages import corrections, elements, message, report
from helpers import noise, post, source_of, tags_of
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
from wideband_model import complex_normal, modulate

import pmt
from gnuradio import gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.design.ofdm import ofdm_for_blocks

SLOTS, BAND = 12, 132
GAIN = 20  # 26 dB above the noise


def add_burst(samples, first, last, db=41):
    """Over some symbols of the last slot; by default 15 dB above the signal."""
    samples[first.start : last.end] += 10 ** (db / 20) * noise(last.end - first.start, seed=7)


def at_ue(plan, spoil, data=None, chunk=None):
    """The last slot's data, what the UE made of it, and its `tdd_sinr`."""
    if data is None:
        data = noise(len(symbols_of(plan, Kind.DOWNLINK)), BAND)
    pilot = ofdm_for_blocks(plan.scenario).demod_pilots[0]
    slots = [downlink(plan, pilot, np.roll(data, age, axis=0)) for age in range(SLOTS)]
    heard = turned(echoed(np.concatenate(slots[::-1]), [(0.4, GAIN)]), 2e-3)
    heard = (heard + noise(len(heard), seed=1)).reshape(SLOTS, -1)
    spoil(heard)
    source = source_of(heard.ravel())
    if chunk:
        source.set_max_noutput_items(chunk)
    (sink,) = run_block(tddcal.ue_demodulator(plan, 0), [source], 1)
    sinr = dict(tags_of(sink, "tdd_sinr"))[(SLOTS - 1) * data.size]
    return data, np.reshape(sink.data(), (SLOTS, *data.shape))[-1], np.array(sinr)


def add_spurs(*spurs):
    def spoil(heard):
        for subcarriers, db in spurs:
            steady = np.full(heard.size, 10 ** (db / 20))
            heard += turned(steady, 2 * np.pi * subcarriers / 256).reshape(heard.shape)

    return spoil


@pytest.mark.parametrize("spurs", [[(0, 22)], [(17.5, 40)], [(-40.3, 3), (9.1, 30), (90, 30)]])
def test_a_spur_costs_a_ue_only_its_own_subcarriers(spurs):
    data, found, _ = at_ue(nr_plan(bandwidth_mhz=5), add_spurs(*spurs))
    tones = np.arange(BAND) - BAND // 2
    apart = np.min([np.abs(tones - place) for place, _ in spurs], axis=0) > 3
    assert snr_db(found[:, apart], data[:, apart]) > 25


def test_an_ap_reports_nothing_of_blanked_slots_beside_a_spur():
    plan = nr_plan(bandwidth_mhz=5)
    heard = noise(SLOTS * plan.slot_samples, seed=1).reshape(SLOTS, -1)
    add_spurs((17.5, 40))(heard)
    heard[-3:] = 0
    top, box = gr.top_block(), _native.mailbox(plan)
    demodulator = tddcal.ap_demodulator(plan, 0, lockstep=False, mute_unlocked=False)
    top.connect(source_of(heard.ravel()), demodulator)
    top.msg_connect(demodulator, "estimates", box, "in")
    top.run()
    noises = [pmt.to_python(each)["noise"] for each in box.take()]
    assert [each > 0 for each in noises] == [True] * (SLOTS - 3) + [False] * 3


def test_the_result_does_not_depend_on_chunks():
    plan, spoil = nr_plan(bandwidth_mhz=5), add_spurs((17.5, 30))
    assert np.array_equal(at_ue(plan, spoil)[1], at_ue(plan, spoil, chunk=333)[1])


def test_a_users_own_steady_subcarrier_is_no_spur():
    plan = nr_plan(bandwidth_mhz=5)
    data = np.zeros((len(symbols_of(plan, Kind.DOWNLINK)), BAND), complex)
    data[:, BAND // 2] = 10
    _, found, _ = at_ue(plan, lambda heard: None, data)
    assert snr_db(found[:, BAND // 2], data[:, BAND // 2]) > 30


def test_the_sinr_tells_of_a_tone_that_only_the_downlink_has():
    def spoil(heard):
        first, *_, last = symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)
        tone = turned(np.ones(heard.shape[1]), 2e-3 + 2 * np.pi * 20 / 256)
        heard[:, first.start : last.end] += tone[first.start : last.end]

    plan = nr_plan(bandwidth_mhz=5)
    data, found, sinr = at_ue(plan, spoil)
    true_db = -10 * np.log10(np.mean(np.abs(found - data) ** 2, axis=0))
    assert true_db[BAND // 2 + 20] < 5
    assert np.abs(10 * np.log10(sinr) - true_db)[BAND // 2 + 20] < 4
    assert 10 * np.log10(np.median(sinr)) == pytest.approx(np.median(true_db), abs=1)


@pytest.mark.parametrize(
    ("pilots", "first", "last", "cost_db"),
    [
        ("every", 2, 9, 0.3),
        ("every", 0, 8, 0.5),
        ("every", 10, 18, 0.5),
        ("every", 12, 44, 1.5),
        ("last", 38, 44, 1.5),
    ],
    ids=["data", "the first pilot", "a pilot", "all pilots but one", "the only pilot"],
)
def test_a_burst_costs_a_ue_only_its_own_symbols(pilots, first, last, cost_db):
    plan = nr_plan(bandwidth_mhz=5, pilot_slots=pilots)
    served = symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)
    data, found, sinr = at_ue(plan, lambda heard: add_burst(heard[-1], served[first], served[last]))
    hit = np.array([each in served[first : last + 1] for each in symbols_of(plan, Kind.DOWNLINK)])
    assert not found[hit].any()
    clean = at_ue(plan, lambda heard: None)[1]
    assert snr_db(found[~hit], data[~hit]) > snr_db(clean[~hit], data[~hit]) - cost_db > 15
    assert 10 * np.log10(sinr.mean()) == pytest.approx(snr_db(found[~hit], data[~hit]), abs=3)


def test_a_burst_that_is_weak_or_only_beside_the_band_erases_nothing():
    def spoil(heard):
        add_burst(heard[-1], served[2], served[9], db=10)
        spectrum = noise(heard.shape[1], seed=3) * (np.abs(np.fft.fftfreq(heard.shape[1])) > 0.27)
        span = slice(served[20].start, served[25].end)
        heard[-1, span] += 200 * np.fft.ifft(spectrum, norm="ortho")[span]

    plan = nr_plan(bandwidth_mhz=5)
    served = symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)
    assert np.all(at_ue(plan, spoil)[1].any(axis=1))


@pytest.mark.parametrize("antennas", [1, 2])
def test_an_ap_takes_out_a_spur_and_erases_what_a_burst_has_covered(antennas):
    plan = nr_plan(bandwidth_mhz=5, antennas=antennas)
    period, uplink = plan.scenario.period, symbols_of(plan, Kind.UPLINK)
    data, comb = noise(len(uplink), BAND), np.zeros((1, BAND), complex)
    comb[0, ::4] = ofdm_for_blocks(plan.scenario).soundings[0]
    slot = modulate(period, [*symbols_of(plan, Kind.UPLINK_PILOT), *uplink], [*comb, *data])
    heard = GAIN * slot + noise(antennas, SLOTS, len(slot), seed=1)
    for n, each in enumerate(heard):
        add_spurs((17.5 - 30 * n, 30))(each)
    add_burst(heard[-1, -1], uplink[3], uplink[5])
    demodulator = tddcal.ap_demodulator(plan, 0)
    for number in range(SLOTS):
        post(demodulator, "corrections", corrections(plan, number))
    source = source_of(heard.reshape(antennas, -1).T)
    ((*_, last),) = run_block(demodulator, [source], 0, ["uplink"], plan)
    assert last["noise"] < 2
    assert snr_db(last["channel"][: antennas * BAND], np.full(antennas * BAND, GAIN)) > 32
    found = last["grid"].reshape(len(uplink), antennas, BAND)
    assert not found[3:6].any()
    kept = np.r_[:3, 6 : len(uplink)]
    assert snr_db(found[kept] / GAIN, data[kept, None]) > 24


def combined(spoilt=(), erased=()):
    """The data of two UEs, and what four APs' combiner makes of the last slot. Every radio has a
    carrier of its own. Some APs' last sounding is spoilt, and some have lost symbol 2."""
    plan, random = nr_plan(bandwidth_mhz=5), np.random.default_rng(3)
    count = len(symbols_of(plan, Kind.UPLINK))
    channels, data = 20 * complex_normal(random, 2, 4, BAND), complex_normal(random, 2, count, BAND)
    of_ues, of_aps = random.uniform(-1e-3, 1e-3, (2, 1, 1)), random.uniform(-1e-3, 1e-3, (4, 1))
    combiner = tddcal.joint_combiner(plan)
    for slot in range(SLOTS):
        now = channels * np.exp(1j * (of_ues + of_aps) * slot * plan.slot_samples)
        heard = np.einsum("kmf,ksf->smf", now, data) + complex_normal(random, count, 4, BAND)
        for ap in range(4):
            level = 3000.0 if slot == SLOTS - 1 and ap in spoilt else 1.0
            heard[2, ap] *= ap not in erased
            sounded = now[:, ap] + np.sqrt(0.1 * level) * complex_normal(random, 2, BAND)
            made = report(slot, ap, sounded, heard[:, ap], 0.1 * level, level, of_aps[ap, 0])
            post(combiner, "uplink", made)
    post(combiner, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    sinks = run_block(combiner, [], 2)
    found = np.reshape([sink.data() for sink in sinks], (2, SLOTS, count, BAND))[:, -1]
    return data, found, np.array([tags_of(sink, "tdd_sinr")[-1][1] for sink in sinks])


@pytest.mark.parametrize("spoilt", [[1], [0, 1, 2, 3]], ids=["one AP", "all APs"])
def test_the_last_good_sounding_serves_the_combiner(spoilt):
    data, found, sinr = combined(spoilt)
    assert snr_db(found, data) > snr_db(*combined()[1::-1]) - 1.5 > 25
    assert -10 * np.log10(np.mean(1 / sinr)) < snr_db(found, data) + 1


def test_a_symbol_that_some_aps_have_lost_comes_from_the_others():
    data, found, _ = combined(erased=[1])
    assert snr_db(found[:, 2], data[:, 2]) > 22
    data, found, _ = combined(erased=[0, 1, 2, 3])
    assert not found[:, 2].any()
    assert snr_db(found[:, 3:], data[:, 3:]) > 26


def test_an_erased_symbol_scores_nothing_and_spoils_no_other():
    plan = nr_plan(bandwidth_mhz=5)
    count = len(symbols_of(plan, Kind.DOWNLINK))
    sent = np.exp(2j * np.pi * np.random.default_rng(4).random((count, BAND)))
    received = sent + 0.1 * noise(count, BAND)
    received[5:15] = 0
    monitor = tddcal.grid_monitor(plan, 0)
    post(monitor, "sent", message(slot=7, ue=0, grid=elements(sent)))
    run_block(monitor, [source_of(received.ravel(), [slot_tag(7)])], 0)
    assert monitor.take_slots() == [(7, pytest.approx(np.log2(101) * (1 - 10 / count), abs=0.05))]
    assert sum(monitor.figures().error) == pytest.approx((10 + 0.01 * count) * BAND, rel=0.02)
