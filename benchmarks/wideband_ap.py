# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband AP's modulator and demodulator, against GNU Radio's own OFDM blocks."""

import time
from collections.abc import Callable
from functools import partial

import pmt
from gnuradio import blocks, digital, fft, gr
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.streams import vector_size
from gnuradio.tddcal.cli.benchmarks.case import Case, Measure
from gnuradio.tddcal.cli.benchmarks.grids import noise, symbols_of
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario.wideband import period_of

from . import inputs

_SLOTS = 100
_AP = 0

# Makes a flowgraph for some slots, and returns what tells whether they are through.
Connect = Callable[[gr.top_block, int], Callable[[], bool]]


def _period_ms(connect: Connect) -> float:
    top = gr.top_block("bench")
    is_through = connect(top, _SLOTS)
    top.start()
    start = time.perf_counter()
    while not is_through():
        time.sleep(2e-3)
    spent = time.perf_counter() - start
    top.stop()
    top.wait()
    return 1e3 * spent / _SLOTS


class _Host:
    """Both sides read the same received samples, and send and receive the same symbols."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._period = plan, period_of(plan.scenario)
        self._sent = len(symbols_of(plan, Kind.DOWNLINK) + symbols_of(plan, Kind.DEMOD_PILOT))
        self._heard = len(symbols_of(plan, Kind.UPLINK) + symbols_of(plan, Kind.UPLINK_PILOT))
        self._corrections = inputs.corrections(plan, _SLOTS)
        self._samples = [inputs.pdu_of(each) for each in inputs.received(plan, _SLOTS)]
        grid = noise(self._sent * self._period.subcarriers)
        self._grids = [
            inputs.pdu_of(grid, tdd_slot=pmt.from_uint64(slot)) for slot in range(_SLOTS)
        ]
        self._bins = [inputs.pdu_of(noise(self._sent * self._period.fft_size))] * _SLOTS

    def ours(self, top: gr.top_block, slots: int) -> Callable[[], bool]:
        plan = self._plan
        modulator = _native.ap_modulator(plan, _AP, mute_unlocked=False)
        demodulator = _native.ap_demodulator(plan, _AP, mute_unlocked=False)
        for message in self._corrections:
            for block in (modulator, demodulator):
                block._post(pmt.intern("corrections"), message)
        sink = blocks.null_sink(vector_size(1))
        top.connect(inputs.pdu_source(self._grids[:slots]), modulator, sink)
        top.connect(inputs.pdu_source(self._samples[:slots]), demodulator)
        keeps_the_newest = blocks.message_strobe(pmt.PMT_NIL, 20)
        for port in ("measurements", "estimates", "uplink"):
            top.msg_connect(demodulator, port, keeps_the_newest, "set_msg")
        last = slots * plan.slot_samples
        return lambda: min(modulator.nitems_written(0), demodulator.nitems_read(0)) >= last

    def stock(self, top: gr.top_block, slots: int) -> Callable[[], bool]:
        size, prefix, item = self._period.fft_size, self._period.prefix, vector_size(1)
        sending = [
            blocks.stream_to_vector(item, size),
            fft.fft_vcc(size, False, [], True),
            digital.ofdm_cyclic_prefixer(size, [prefix], 0, ""),
            blocks.rotator_cc(0.01),
        ]
        receiving = [
            blocks.keep_m_in_n(item, self._heard * (size + prefix), self._plan.slot_samples, 0),
            blocks.rotator_cc(0.01),
            blocks.keep_m_in_n(item, size, size + prefix, prefix),
            blocks.stream_to_vector(item, size),
            fft.fft_vcc(size, True, [], True),
        ]
        for block in sending + receiving:  # as long as ours, which saves it many wake-ups
            block.set_min_output_buffer(0, 2**20 // block.output_signature().sizeof_stream_item(0))
        top.connect(inputs.pdu_source(self._bins[:slots]), *sending, blocks.null_sink(item))
        top.connect(
            inputs.pdu_source(self._samples[:slots]),
            *receiving,
            blocks.null_sink(vector_size(size)),
        )
        return lambda: (
            sending[-1].nitems_written(0) >= slots * self._sent * (size + prefix)
            and receiving[-1].nitems_written(0) >= slots * self._heard
        )


def _sides() -> tuple[Measure, Measure]:
    host = _Host(inputs.nr_plan(8, 4, 20))
    return partial(_period_ms, host.ours), partial(_period_ms, host.stock)


def cases(scale: float) -> list[Case]:
    name = "Wideband AP's OFDM, 20 MHz"
    return [Case(name, "stock OFDM", "ms", _sides, inverted=True, repeats=int(1 + scale))]
