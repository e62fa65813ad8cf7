# SPDX-License-Identifier: GPL-3.0-or-later
"""Made-up samples and messages that give the blocks all of their work."""

from tempfile import NamedTemporaryFile

import numpy as np

import pmt
from gnuradio import blocks, gr, pdu
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import CORRECTION_COLUMNS, to_pmt
from gnuradio.tddcal.blocks.streams import vector_size
from gnuradio.tddcal.cli.benchmarks.grids import noise
from gnuradio.tddcal.design.ofdm import ofdm_for_blocks
from gnuradio.tddcal.design.plan import schedule_in_step
from gnuradio.tddcal.plan import Plan
from gnuradio.tddcal.scenario import load_scenario
from gnuradio.tddcal.scenario.wideband import period_of

_AMPLITUDE = 10  # of every link, against the noise
DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))  # for a block's `system` port


def nr_plan(aps: int, ues: int, bandwidth_mhz: int) -> Plan:
    fields = {"sync": "shared", "mute_unlocked": False}
    start = Plan(load_scenario("nr", aps=aps, ues=ues, bandwidth_mhz=bandwidth_mhz, **fields))
    return start._rescheduled(schedule_in_step(start))


def pdu_of(values: np.ndarray, **tags: pmt.pmt_base) -> pmt.pmt_base:
    keys = pmt.make_dict()
    for key, value in tags.items():
        keys = pmt.dict_add(keys, pmt.intern(key), value)
    return pmt.cons(keys, _native.complex_vector(values))


def pdu_source(pdus: list[pmt.pmt_base], ends: bool = False) -> gr.block:
    """It costs far less than a vector source."""
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    source.set_output_multiple(pmt.length(pmt.cdr(pdus[0])))  # or it would poll for room
    for each in pdus:
        source._post(pmt.intern("pdus"), each)
    if ends:
        source._post(pmt.intern("system"), DONE)
    return source


def corrections(plan: Plan, slots: int) -> list[pmt.pmt_base]:
    """The frequency is new in every slot."""
    body = {name: [0.0] * plan.aps for name in CORRECTION_COLUMNS} | {"locked": [1] * plan.aps}
    return [
        to_pmt({**body, "slot": slot, "frequency": [1e-6 * (slot + 1)] * plan.aps})
        for slot in range(slots)
    ]


def uplink_reports(plan: Plan, slots: int, symbols: int) -> list[pmt.pmt_base]:
    """Every AP's soundings of still UEs, with a grid of some symbols."""
    band = period_of(plan.scenario).subcarriers
    channels = _AMPLITUDE * noise(plan.aps, plan.ues * plan.antennas * band)
    grids = noise(plan.aps, symbols * plan.antennas * band)
    reports = []
    for ap in range(plan.aps):
        vectors = {"channel": channels[ap], "grid": grids[ap], "chains": noise(0)}
        others = {"ap": ap, "noise": 1.0, "variance": 0.25}
        body = pmt.to_pmt(others | {"tx": np.empty(0, np.int32), "chain_noise": np.empty(0)})
        for key, values in vectors.items():
            body = pmt.dict_add(body, pmt.intern(key), _native.complex_vector(values))
        reports.append(body)
    return [
        pmt.dict_add(body, pmt.intern("slot"), pmt.from_uint64(slot))
        for slot in range(slots)
        for body in reports
    ]


def pilots(plan: Plan, slots: int) -> np.ndarray:
    """Every AP's calibration pilots, (slots, samples)."""
    top = gr.top_block()
    with NamedTemporaryFile() as file:
        sink = blocks.file_sink(vector_size(1), file.name)
        silence, total = blocks.head(vector_size(1), slots * plan.slot_samples), blocks.add_cc()
        top.connect(blocks.null_source(vector_size(1)), silence)
        for ap in range(plan.aps):
            top.connect(silence, _native.pilot_inserter(plan, ap), (total, ap))
        top.connect(total, sink)
        top.run()
        sink.close()
        return np.fromfile(file.name, np.complex64).reshape(slots, -1)


def received(plan: Plan, slots: int) -> np.ndarray:
    """At any AP: those pilots, each UE's sounding, and noise."""
    s, period, ofdm = plan.scenario, period_of(plan.scenario), ofdm_for_blocks(plan.scenario)
    assert ofdm
    samples = pilots(plan, slots)
    tones = np.arange(period.subcarriers) - period.subcarriers // 2
    for ue in range(s.ues):
        symbol, bins = period.symbols[ue // s.comb], np.zeros(period.fft_size, complex)
        bins[tones[ue % s.comb :: s.comb]] = ofdm.soundings[ue % s.comb]
        body = np.fft.ifft(bins, norm="ortho")
        samples[:, symbol.start : symbol.end] += body[np.arange(-symbol.prefix, len(body))]
    return np.asarray(_AMPLITUDE * samples + noise(plan.slot_samples))
