# SPDX-License-Identifier: GPL-3.0-or-later
"""The APs as one receiver, judged by a tone that is none of theirs."""

import numpy as np
import pytest
from coherence import ToneMeter, cut_off, listen, still_lab, worst_pair_deg
from helpers import make_plan, rms_deg, tags_of

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.running.radio.network import RadioNetwork

LIGHT_M_PER_S = 299_792_458


def states(meter, ap):
    return [value for _, value in meter.said(ap, "tdd_lock")]


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3, 4))])
def test_phases_hold_also_after_an_ap_has_lost_its_lock(seed):
    plan, lost = still_lab(seed=seed), seed - 1
    meter = listen(plan, 1500, lambda network, _: {lost: cut_off(network, plan, lost, 600, 1000)})
    tone = meter.tone
    assert len(tone) == 1500
    assert worst_pair_deg(tone[200:600], tone[200:600]) < 4
    assert worst_pair_deg(tone[1250:], tone[200:600]) < 4
    assert states(meter, lost) == ["unlocked", "locked"] * 2
    assert [meter.said(ap, "tdd_phase_epoch") for ap in range(4)] == [[(0, 0)]] * 4
    stated = dict(meter.said(1, "tdd_phase_error_deg"))[500]
    assert 0.5 < stated / worst_pair_deg(tone[200:600], tone[200:600]) < 2


def test_a_receiver_that_comes_back_on_another_phase_begins_a_new_epoch():
    plan = still_lab()
    meter = listen(plan, 1200, lambda network, _: {2: cut_off(network, plan, 2, 500, 900, -1)})
    epochs = [[epoch for _, epoch in meter.said(ap, "tdd_phase_epoch")] for ap in range(4)]
    assert epochs == [[0], [0], [0, 1], [0]]


def test_without_calibration_the_phases_turn():
    meter = listen(still_lab(tracker="off"), 300)
    assert worst_pair_deg(meter.tone[100:], meter.tone[100:]) > 60
    assert states(meter, 0) == ["unlocked"]


@pytest.mark.parametrize(
    ("changes", "last"),
    [({"synthesiser_jitter_deg": None}, "drifting"), ({"doppler_hz": 1}, "locked")],
)
def test_it_says_when_a_radios_two_phases_walk_apart_but_not_for_a_quiet_room(changes, last):
    meter = listen(still_lab(changes=changes), 1500)
    assert [states(meter, ap)[-1] for ap in range(4)] == [last] * 4
    if last == "drifting":
        assert worst_pair_deg(meter.tone[1400:], meter.tone[150:250]) > 15


def test_after_a_reference_stock_blocks_gain_6_db():
    plan, sinks = still_lab(tone_db=0, changes={"gain_tolerance_db": 0}), []

    def combine(network, streams):
        streams.take_reference([5.0] * 4, 2.4e9, 100)
        adder = blocks.add_cc()
        for ap in range(4):
            network.connect((streams, ap), (adder, ap))
        for source in (adder, *((streams, ap) for ap in range(4))):
            sinks.append(blocks.vector_sink_c())
            network.connect(source, blocks.skiphead(8, 300_000), sinks[-1])

    listen(plan, 1000, combine)

    def snr(sink):
        slots = np.reshape(sink.data(), (-1, 1000))
        heard = slots[:, np.all(slots != 0, axis=0)][:, :96]
        powers = np.mean(np.abs(np.fft.fft(heard * np.hanning(96))) ** 2, axis=0)
        near = np.argmax(powers) + np.arange(-3, 4)
        noise = np.mean(powers[near[-1] + 1 : near[-1] + 13])
        return (powers[near].sum() - len(near) * noise) / noise

    together, *alone = map(snr, sinks)
    assert 10 * np.log10(together / np.mean(alone)) == pytest.approx(6.02, abs=0.3)
    for offset, length in tags_of(sinks[1], "tdd_deaf")[:4]:
        around = np.array(sinks[1].data())[offset - 1 : offset + length]
        assert np.flatnonzero(around).tolist() == [0]


def test_a_reference_gives_each_stream_the_phase_of_its_path():
    distances, blocks_made = np.array([3.0, 4.03, 5.01, 2.52]), []

    def refer(_, streams):
        streams.take_reference(distances, 2.4e9)
        blocks_made.append(streams)

    tone = listen(still_lab(), 400, refer).tone[250:]
    paths = np.exp(-2j * np.pi * 2.4e9 * (distances - distances[0]) / LIGHT_M_PER_S)
    assert rms_deg(np.angle(tone / tone[:, :1] / paths)) < 4
    assert blocks_made[0].is_absolute()
    with pytest.raises(ValueError, match="each of the 4 antennas"):
        blocks_made[0].take_reference([1.0], 2.4e9)


def test_wideband_streams_hold_too():
    tone = listen(still_lab("nr", tone_db=-5, bandwidth_mhz=5), 130).tone[80:]
    assert worst_pair_deg(tone, tone) < 4


@pytest.mark.virtual
def test_live_and_on_the_recording_of_that_run(tmp_path):
    scenario, folder = still_lab(aps=3).scenario, tmp_path / "recording"
    air = tddcal.VirtualAir(scenario, held=True)
    network = RadioNetwork(scenario, air, folder)
    plan, top = network.plan, network.top
    streams, live = tddcal.coherent_streams(plan, lockstep=False), ToneMeter(plan)
    top.msg_connect(network.central.block, "corrections", streams, "corrections")
    for ap, station in enumerate(network.aps):
        top.msg_connect(station.block, "measurements", streams, "measurements")
        top.connect((station.block, 1), (streams, ap))
        top.connect((streams, ap), (live, ap))
    network.run(0.7)
    air.close()
    assert worst_pair_deg(live.tone[-220:-20], live.tone[-220:-20]) < 4

    plan, top = tddcal.Plan(scenario), gr.top_block()
    source, tracker = tddcal.recording_source(plan, folder), tddcal.tracker(plan)
    streams, again = tddcal.coherent_streams(plan, timeout=600), ToneMeter(plan)
    top.msg_connect(tracker, "corrections", streams, "corrections")
    for ap in range(3):
        top.connect((source, ap), extractor := tddcal.phase_extractor(plan, ap))
        top.connect((source, ap), (streams, ap))
        top.connect((streams, ap), (again, ap))
        for block in (tracker, streams):
            top.msg_connect(extractor, "measurements", block, "measurements")
    top.run()
    assert len(again.tone) == source.recording.slots
    assert worst_pair_deg(again.tone[-220:-20], again.tone[-220:-20]) < 4


def test_it_ends_with_an_error_if_no_corrections_come():
    plan, top = make_plan("radio"), gr.top_block()
    streams = tddcal.coherent_streams(plan, timeout=0.05)
    for ap in range(2):
        top.connect(blocks.null_source(8), (streams, ap))
        top.connect((streams, ap), blocks.null_sink(8))
    top.run()
    assert "no message on port 'corrections'" in streams.error()


@pytest.mark.soak
@pytest.mark.timeout(3600)
def test_twenty_seconds():
    plan = still_lab()
    tone = listen(plan, 23_000, lambda net, _: {1: cut_off(net, plan, 1, 20_300, 21_300)}).tone
    figures = [worst_pair_deg(part, tone[300:20_300]) for part in (tone[300:20_300], tone[21_700:])]
    print(f"\nStreams: {figures[0]:.1f}° over 20 s, and {figures[1]:.1f}° after a second's loss")
    assert max(figures) < 4
