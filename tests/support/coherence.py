# SPDX-License-Identifier: GPL-3.0-or-later
"""Cable-free APs that hear a foreign tone, and the phases that their streams give it."""

import numpy as np
from helpers import make_plan, rms_deg

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release

TONE_HZ = 217e3
_TAGS = ("tdd_lock", "tdd_phase_epoch", "tdd_phase_error_deg")


def still_lab(preset="radio", tone_db=5, changes=(), **fields):
    """The UEs are out of range, so that the tone and noise are all there is between the pilots."""
    room = {"doppler_hz": 0, "spurs": [[TONE_HZ, tone_db]], **dict(changes)}
    lab = {"aps": 4, "sync": "air", "ue_snr_db": -40, "world": tddcal.load_world("b210", **room)}
    return make_plan(preset, **lab | fields)


def cut_off(network, plan, ap, first, end, turn=1):
    """For some slots an AP neither sends nor hears; then its receiver is turned. Returns the block
    that gives what it receives."""
    for sender, receiver, after in (
        ((network.aps[ap], 0), (network.air, ap), 1),
        ((network.air, ap), (network.aps[ap], 1), turn),
    ):
        gains = np.r_[np.ones(first), np.zeros(end - first), np.full(50_000, after)]
        gate = blocks.multiply_cc()
        source = blocks.vector_source_c(gains.astype(complex).tolist())
        network.connect(source, blocks.repeat(8, plan.slot_samples), (gate, 1))
        network.disconnect(sender, receiver)
        network.connect(sender, gate, receiver)
    return gate


def worst_pair_deg(values, reference):
    """By how much the phase between two APs has changed, RMS. Both are (slots, APs, ...)."""

    def between(each, a, b):
        return each[:, a] * each[:, b].conj()

    def change(a, b):
        turned = between(values, a, b) * between(reference, a, b).mean(axis=0).conj()
        return rms_deg(np.angle(turned.reshape(len(turned), -1).sum(axis=1)))

    return max(change(a, b) for a in range(values.shape[1]) for b in range(a))


class ToneMeter(gr.sync_block):
    """The tone's complex amplitude in each slot of each stream, and the streams' tags."""

    def __init__(self, plan):
        super().__init__("tone_meter", [np.complex64] * plan.aps, None)
        self.set_output_multiple(plan.slot_samples)
        self._times = np.arange(plan.slot_samples) / plan.sample_rate
        self._slots, self.tags = [], [[] for _ in range(plan.aps)]

    def work(self, inputs, _):
        length = len(self._times)
        for ap, key in ((ap, key) for ap in range(len(inputs)) for key in _TAGS):
            for each in self.get_tags_in_window(ap, 0, len(inputs[0]), pmt.intern(key)):
                self.tags[ap].append((each.offset // length, key, pmt.to_python(each.value)))
        for slot in np.reshape(inputs, (len(inputs), -1, length)).swapaxes(0, 1):
            # The streams share a carrier, which need not be the nominal one.
            spectra = np.fft.fft(slot) if len(self._slots) % 50 == 0 else None
            if spectra is not None:
                peak = np.argmax(np.sum(np.abs(spectra) ** 2, axis=0))
                self._tone = np.exp(-2j * np.pi * peak * np.arange(length) / length)
            self._slots.append(slot @ self._tone)
        return len(inputs[0])

    @property
    def tone(self):
        return np.array(self._slots)

    def said(self, ap, key):
        return [(slot, value) for slot, name, value in self.tags[ap] if name == key]


def lockstep_network(top, plan, slots):
    if plan.scenario.period:
        network = tddcal.wideband_network(plan, slots)
        for ue in range(plan.ues):
            top.connect(blocks.null_source(8), (network, ue))
            top.connect((network, ue), blocks.null_sink(8))
    else:
        network = tddcal.simulated_network(plan, slots, tags=False)
        top.connect(blocks.null_source(8), network, blocks.null_sink(8))
        top.connect((network, 1), blocks.null_sink(4 * plan.aps))
    return network


def listen(plan, slots, prepare=lambda network, streams: None):
    """`prepare` may return, for some APs, the block that gives what they receive."""
    top, streams, meter = (
        gr.top_block(),
        tddcal.coherent_streams(plan, timeout=600),
        ToneMeter(plan),
    )
    network = lockstep_network(top, plan, slots)
    received = prepare(network, streams) or {}
    network.msg_connect(network.central, "corrections", streams, "corrections")
    for ap in range(plan.aps):
        network.msg_connect(network.aps[ap], "measurements", streams, "measurements")
        network.connect(received.get(ap, (network.air, ap)), (streams, ap))
        network.connect((streams, ap), (meter, ap))
    top.run()
    release(network.central, *network.aps)
    assert not streams.error()
    return meter
