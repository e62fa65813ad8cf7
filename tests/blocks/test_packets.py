# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
import yaml
from helpers import ROOT, make_plan, noise, post, source_of, tag

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native

PLAN = make_plan("nr", world="ideal")
BAND = 288


def random_packets(sizes):
    return [np.random.default_rng(index).bytes(size) for index, size in enumerate(sizes)]


def encode(packets, modulation="16qam-1/2", **options):
    encoder = tddcal.packet_encoder(PLAN, 1, modulation, **options)
    for packet in packets:
        post(encoder, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet))))
    post(encoder, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(encoder, sink)
    top.run()
    return np.reshape(sink.data(), (-1, BAND)), encoder


def decode(symbols, modulation="16qam-1/2", ue=1, tags=()):
    decoder = tddcal.packet_decoder(PLAN, ue, modulation)
    top, mailbox = gr.top_block(), _native.mailbox(PLAN)
    top.connect(source_of(symbols.ravel(), tags), decoder)
    top.msg_connect(decoder, "pdus", mailbox, "in")
    top.run()
    return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in mailbox.take()], decoder.figures()


@pytest.mark.parametrize(("modulation", "least_db"), _native.least_sinr_db.items())
def test_each_modulation_works_at_its_stated_sinr_and_not_far_below(modulation, least_db):
    packets = random_packets([1500] * 40)
    symbols, _ = encode(packets, modulation)
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.02)
    points, rate = modulation.replace("qpsk", "4").replace("qam", "").split("-")
    bits = np.log2(int(points)) * float(Fraction(rate))
    assert (0.88 if bits >= 1 else 0.8) < 8 * 60000 / symbols.size / bits < 1
    for snr_db, least, most in ((least_db, 39, 40), (least_db - 4, 0, 20)):
        found, _ = decode(symbols + noise(*symbols.shape) * 10 ** (-snr_db / 20), modulation)
        assert least <= len(found) <= most
        assert set(found) <= set(packets)


@pytest.mark.parametrize("block", ["encoder", "decoder", "link"])
def test_companion_offers_every_modulation(block):
    definition = yaml.safe_load((ROOT / f"grc/tddcal_packet_{block}.block.yml").read_text())
    (options,) = (
        each["options"] for each in definition["parameters"] if each["id"] == "modulation"
    )
    assert options == ["auto", "careful"] * (block == "link") + list(_native.least_sinr_db)


def test_packets_of_any_length_come_whole_and_in_order_around_idle_time():
    packets = random_packets([*range(1, 150), 9000, 1])
    symbols, _ = encode(packets)
    idle = 0.1 * noise(3, BAND)
    assert decode(np.concatenate([idle, symbols[:50], idle, symbols[50:]]))[0] == packets


def test_a_damaged_symbol_costs_only_its_own_packets_and_they_are_counted():
    packets = random_packets([100] * 60)
    symbols, _ = encode(packets)
    symbols[[10, 40]] = noise(2, BAND)
    symbols[70] = np.nan
    found, figures = decode(symbols)
    assert found == [packet for packet in packets if packet in found]
    assert 3 <= 60 - len(found) == figures.lost <= 6


@pytest.mark.parametrize("count", [1, 30])
def test_the_decoder_follows_an_encoder_that_starts_again(count):
    packets = random_packets([300] * count)
    symbols, _ = encode(packets)
    assert decode(np.concatenate([symbols[:-1], symbols]))[0] == packets[:-1] + packets


def test_no_packet_reaches_another_ue():
    assert decode(encode(random_packets([100] * 20))[0], ue=0)[0] == []


def test_the_decoder_trusts_each_subcarrier_by_its_sinr():
    packets = random_packets([500] * 20)
    symbols, _ = encode(packets)
    sinr = np.where(np.arange(BAND) < 40, 0.3, 300).astype(np.float32)
    faded = symbols + noise(*symbols.shape) / np.sqrt(sinr)
    assert decode(faded, tags=[tag(0, "tdd_sinr", pmt.to_pmt(sinr))])[0] == packets
    assert len(decode(faded)[0]) < 5


def test_the_queue_is_bounded_and_an_oversized_packet_is_refused():
    packets = random_packets([9001, 0, *[10] * 8])
    symbols, encoder = encode(packets, queue_packets=5)
    counts = encoder.refused_packets(), encoder.accepted_packets(), encoder.dropped_packets()
    assert counts == (2, 5, 3)
    assert decode(symbols)[0] == packets[2:7]
    with pytest.raises(ValueError, match="modulation: must be one of qpsk-1/4"):
        tddcal.packet_encoder(PLAN, 0, "256qam")


def test_fillers_are_counted_but_not_passed_on():
    packets, encoder = random_packets([30] * 3), tddcal.packet_encoder(PLAN, 1, "16qam-1/2", 8, 100)
    for packet in packets:
        post(encoder, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(30, list(packet))))
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(encoder, blocks.head(8, 50 * BAND), sink)
    top.run()
    found, figures = decode(np.array(sink.data()))
    assert found == packets
    assert figures.packets > 25
