# SPDX-License-Identifier: GPL-3.0-or-later
"""Made-up samples and messages that give the blocks all of their work."""

from tempfile import NamedTemporaryFile

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.messages import CORRECTION_COLUMNS, to_pmt
from ...blocks.streams import vector_size
from ...design.ofdm import ofdm_for_blocks
from ...design.plan import schedule_in_step
from ...plan import Plan
from ...scenario import load_scenario
from ...scenario.wideband import period_of
from ...world.randomness import complex_normal

_AMPLITUDE = 10  # of every link, against the noise


def nr_plan(aps: int, ues: int, bandwidth_mhz: int) -> Plan:
    fields = {"sync": "shared", "mute_unlocked": False}
    start = Plan(load_scenario("nr", aps=aps, ues=ues, bandwidth_mhz=bandwidth_mhz, **fields))
    return start._rescheduled(schedule_in_step(start))


def noise(*shape: int) -> np.ndarray:
    return complex_normal(np.random.default_rng(0), shape).astype(np.complex64)


def corrections(plan: Plan, slots: int) -> list[pmt.pmt_base]:
    """The frequency is new in every slot."""
    body = {name: [0.0] * plan.aps for name in CORRECTION_COLUMNS} | {"locked": [1] * plan.aps}
    return [
        to_pmt({**body, "slot": slot, "frequency": [1e-6 * (slot + 1)] * plan.aps})
        for slot in range(slots)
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
