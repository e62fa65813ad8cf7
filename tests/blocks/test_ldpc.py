# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's LDPC code against py3gpp, and in gr-fec's blocks. Its inner tests are in cpp/qa_ldpc.cc."""

import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import py3gpp
import pytest
import yaml

from gnuradio import blocks, fec, gr, tddcal

MODULATIONS = {1: "BPSK", 2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}


def random_bits(count):
    return np.random.default_rng(count).integers(2, size=count, dtype="u1")


def llrs_of(coded, snr_db, seed=0):
    variance = 10 ** (-snr_db / 10)
    return 2 * np.random.default_rng(seed).normal(2.0 * coded - 1, np.sqrt(variance)) / variance


def their_code_words(bits, rate):
    info = py3gpp.nrDLSCHInfo(bits.size, rate)
    whole = py3gpp.nrCRCEncode(bits.astype(int), info["CRC"])
    messages = py3gpp.nrCodeBlockSegmentLDPC(whole[:, 0], info["BGN"]) if info["C"] > 1 else None
    if messages is None:
        messages = np.vstack([whole, -np.ones((info["F"], 1), int)])
    return py3gpp.nrLDPCEncode(messages, info["BGN"], algo="thangaraj")


# Each set of liftings in each base graph; py3gpp takes the wrong set for the second below 72.
FIRST_GRAPH = [(22 * z - 40, 0.8) for z in (16, 48, 80, 112, 144, 176, 208, 240)]
SECOND_GRAPH = [(10 * z - 24, 0.4) for z in (256, 384, 80, 224, 72, 88, 104, 120)]
BORDERS = [(3824, 0.67), (3824, 0.68), (3825, 0.5), (8424, 0.9), (8425, 0.9), (4000, 0.25)]
SEGMENTED = [(25104, 0.75), (12001, 0.3), (9000, 0.15)]


@pytest.mark.parametrize(
    ("case", "size", "rate"),
    [(i, *each) for i, each in enumerate(FIRST_GRAPH + SECOND_GRAPH + BORDERS + SEGMENTED)],
)
def test_transport_blocks_are_those_of_py3gpp_and_its_own_are_read(case, size, rate):
    symbol_bits, modulation = list(MODULATIONS.items())[case % len(MODULATIONS)]
    coded_bits = symbol_bits * round(size / rate / symbol_bits)
    bits, shape = random_bits(size), (size, coded_bits, symbol_bits, rate)
    words = their_code_words(bits, rate)
    encoder, decoder = tddcal.ldpc_encoder(*shape), tddcal.ldpc_decoder(*shape)
    for rv in range(4):
        theirs = py3gpp.nrRateMatchLDPC(words, coded_bits, rv, modulation, 1)
        assert np.array_equal(encoder.encode(bits, rv), theirs)
        if rv == 0:
            assert np.array_equal(decoder.decode(llrs_of(theirs, 9)), bits)


@pytest.mark.parametrize("size", [1, 24, 177, 292, 293, 545, 625])
def test_short_blocks_come_through(size):
    bits, shape = random_bits(size), (size, 3 * size + 60)
    coded = tddcal.ldpc_encoder(*shape).encode(bits)
    assert np.array_equal(tddcal.ldpc_decoder(*shape).decode(llrs_of(coded, 4)), bits)


@pytest.mark.parametrize(("second_rv", "passes"), [(2, True), (0, False)])
def test_new_redundancy_mends_a_block_that_a_repeat_does_not(second_rv, passes):
    bits, shape = random_bits(12000), (12000, 14000, 2)
    encoder, decoder = tddcal.ldpc_encoder(*shape), tddcal.ldpc_decoder(*shape)
    first, second = (
        llrs_of(encoder.encode(bits, rv), 1.3, i) for i, rv in enumerate((0, second_rv))
    )
    assert decoder.decode(second, second_rv) is None
    assert decoder.decode(first) is None
    assert np.array_equal(decoder.decode(second, second_rv, combine=True), bits) == passes


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_what_holds_no_code_word_fails(value):
    assert tddcal.ldpc_decoder(1000, 2000).decode(np.full(2000, value)) is None


@pytest.mark.parametrize("threading", [None, "capillary"])
def test_the_stock_blocks_carry_frames_and_a_damaged_one_is_counted(threading):
    bits, noise = random_bits(5 * 1000), np.random.default_rng(1).normal(0, 0.5, 5 * 2000)
    noise[4000:6000] *= 4
    encoders, decoders = ([make(1000, 2000)] for make in (tddcal.ldpc_encoder, tddcal.ldpc_decoder))
    top, add, sink = gr.top_block(), blocks.add_ff(), blocks.vector_sink_b()
    top.connect(
        blocks.vector_source_b(bits.tolist()),
        fec.extended_encoder(encoders, threading, "11"),
        blocks.char_to_float(1, 0.5),
        blocks.add_const_ff(-1),
        add,
        fec.extended_decoder(decoders, threading),
        sink,
    )
    top.connect(blocks.vector_source_f(noise.tolist()), (add, 1))
    top.run()
    right = (np.array(sink.data()) == bits).reshape(5, -1).all(axis=1)
    assert right.tolist() == [True, True, False, True, True]
    assert decoders[0].failed_frames() == 1


@pytest.mark.slow
def test_companion_gives_the_definitions_to_the_stock_blocks(tmp_path):
    chain = {
        "source": (
            "blocks_vector_source_x",
            {"type": "byte", "vector": "[1] * 8424", "repeat": "False"},
        ),
        "encode": ("fec_extended_encoder", {"encoder_list": "encoder"}),
        "signs": ("digital_map_bb", {"map": "[-1, 1]"}),
        "soft": ("blocks_char_to_float", {}),
        "decode": ("fec_extended_decoder", {"decoder_list": "decoder"}),
        "sink": ("blocks_file_sink", {"type": "byte", "file": str(tmp_path / "bits")}),
    }
    definitions = {name: (f"tddcal_ldpc_{name}", {}) for name in ("encoder", "decoder")}
    options = {"id": "coded", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": {}},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}
            for name, (kind, parameters) in (definitions | chain).items()
        ],
        "connections": [[a, "0", b, "0"] for a, b in pairwise(chain)],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "coded.grc").write_text(yaml.safe_dump(flowgraph))
    environment = os.environ | {"HOME": str(tmp_path)}
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "coded.grc"], env=environment, check=True)
    subprocess.run([sys.executable, tmp_path / "coded.py"], env=environment, check=True)
    assert (tmp_path / "bits").read_bytes() == bytes([1] * 8424)


@pytest.mark.parametrize(
    "bad",
    [
        {"frame_bits": 0},
        {"coded_bits": 201},
        {"bits_per_symbol": 3},
        {"code_rate": 1.5},
        {"iterations": 0},
        {"noise_variance": float("nan")},
    ],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: "):
        tddcal.ldpc_decoder(**{"frame_bits": 100, "coded_bits": 200, "bits_per_symbol": 2} | bad)


def test_bad_data_is_named():
    encoder, decoder = tddcal.ldpc_encoder(3, 60), tddcal.ldpc_decoder(3, 60)
    for call, arguments, complaint in (
        (encoder.encode, ([0, 1],), "bits: must be 3, not 2"),
        (encoder.encode, ([0, 1, 2],), "bits: each must be 0 or 1"),
        (encoder.encode, ([0, 1, 1], 4), "rv: "),
        (decoder.decode, ([],), "llrs: must be 60, not 0"),
        (decoder.decode, (np.ones(60), -1), "rv: "),
    ):
        with pytest.raises(ValueError, match=f"^{complaint}"):
            call(*arguments)
