# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs one wideband block alone, on signals that NumPy has made."""

import numpy as np
from helpers import make_plan, tag
from wideband_model import modulate

import pmt
from gnuradio import blocks, gr
from gnuradio.tddcal import _native
from gnuradio.tddcal.design.layout import Kind


def nr_plan(**fields):
    return make_plan("nr", **{"world": "ideal", "ue_power_mw": 200, "latency_slots": 1, **fields})


def symbols_of(plan, *kinds):
    spans = [each for each in plan.periods(None, 0) if each.kind in kinds]
    return [
        symbol
        for symbol in plan.scenario.period.symbols
        if symbol.direction != "G" and any(each.start <= symbol.start < each.end for each in spans)
    ]


def slot_tag(slot, offset=0, key="tdd_slot"):
    return tag(offset, key, pmt.from_uint64(slot))


def run_block(block, inputs, outputs, ports=(), plan=None):
    """Returns the sink of each output, and then the messages of each port."""
    top = gr.top_block()
    sizes = block.output_signature()
    sinks = [blocks.vector_sink_c(sizes.sizeof_stream_item(i) // 8) for i in range(outputs)]
    mailboxes = [_native.mailbox(plan) for _ in ports]
    for index, source in enumerate(inputs):
        top.connect(source, (block, index))
    for index, sink in enumerate(sinks):
        top.connect((block, index), sink)
    for port, mailbox in zip(ports, mailboxes, strict=True):
        top.msg_connect(block, port, mailbox, "in")
    top.run()
    return [*sinks, *([pmt.to_python(each) for each in box.take()] for box in mailboxes)]


def echoed(samples, paths):
    """Through paths of any delay in samples, each with its gain."""
    frequencies = np.fft.fftfreq(len(samples))
    response = sum(gain * np.exp(-2j * np.pi * frequencies * delay) for delay, gain in paths)
    return np.fft.ifft(np.fft.fft(samples) * response)


def turned(samples, frequency, zero_at=0.0):
    return samples * np.exp(1j * frequency * (np.arange(len(samples)) - zero_at))


def snr_db(found, wanted):
    return 10 * np.log10(np.mean(np.abs(wanted) ** 2) / np.mean(np.abs(found - wanted) ** 2))


def downlink(plan, pilot, data):
    """One slot's samples, with a pilot sequence and (symbols, subcarriers) of data."""
    period, pilots = plan.scenario.period, symbols_of(plan, Kind.DEMOD_PILOT)
    grid = np.reshape(pilot, (-1, period.subcarriers))[: len(pilots)]
    return modulate(period, pilots, grid) + modulate(period, symbols_of(plan, Kind.DOWNLINK), data)
