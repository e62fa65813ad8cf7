# SPDX-License-Identifier: GPL-3.0-or-later
"""Made-up samples and messages that give the blocks all of their work."""

from collections.abc import Iterator
from tempfile import NamedTemporaryFile

import numpy as np

import pmt
from gnuradio import blocks, gr

from ... import _native
from ...blocks.messages import CORRECTION_COLUMNS, to_pmt
from ...blocks.streams import vector_size
from ...design.ofdm import ofdm_for_blocks
from ...plan import Plan
from ...scenario import load_scenario
from ...scenario.wideband import period_of
from ...world.randomness import complex_normal

LABELLED_SLOTS = 256  # after which a pilot's label repeats, on a shared clock
_AMPLITUDE = 10  # of every link, against the noise


def nr_plan(aps: int, ues: int, bandwidth_mhz: int) -> Plan:
    """Its bursts leave between two samples, as those of a radio with its own clock do."""
    fields = {"sync": "shared", "mute_unlocked": False, "front_end_delay_samples": 0.5}
    return Plan(load_scenario("nr", aps=aps, ues=ues, bandwidth_mhz=bandwidth_mhz, **fields))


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
        top.connect(
            blocks.null_source(vector_size(1)),
            blocks.head(vector_size(1), slots * plan.slot_samples),
            *(_native.pilot_inserter(plan, ap) for ap in range(plan.aps)),
            sink,
        )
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


def uplink_reports(plan: Plan, slots: int, symbols: int) -> Iterator[pmt.pmt_base]:
    """Each AP's, with some symbols of data; with none, they are its `estimates`."""
    band = period_of(plan.scenario).subcarriers
    channels = [
        _native.complex_vector(each) for each in _AMPLITUDE * noise(plan.aps, plan.ues * band)
    ]
    shared = {
        "noise": pmt.from_double(1),
        "variance": pmt.from_double(0.1),
        "grid": _native.complex_vector(noise(symbols * band)),
    }
    for slot in range(slots):
        design = plan.schedule.frame[slot % plan.frame_slots]
        # In every fourth frame, estimates bring what the chains' ripple is learnt from.
        has_chains = not symbols and slot // plan.frame_slots % 4 == 0
        for ap, channel in enumerate(channels):
            heard = [each for each in design.receptions if each.rx == ap and has_chains]
            tones = 1 + noise(len(heard) * 2 * plan.scenario.pilot_tones) / 30
            message = pmt.make_dict()
            own = {
                "slot": pmt.from_uint64(slot),
                "ap": pmt.from_long(ap),
                "channel": channel,
                "tx": pmt.init_s32vector(
                    len(heard), [design.pilots[each.pilot].tx for each in heard]
                ),
                "chain_noise": pmt.init_f64vector(len(heard), [1e-3] * len(heard)),
                "chains": _native.complex_vector(tones),
            }
            for key, value in (shared | own).items():
                message = pmt.dict_add(message, pmt.intern(key), value)
            yield message


def measurements(plan: Plan, slots: int) -> Iterator[pmt.pmt_base]:
    """Each AP's, of oscillators that keep still."""
    random, tones, variance = np.random.default_rng(0), 2 * plan.scenario.pilot_tones, 1e-3
    for slot in range(slots):
        design = plan.schedule.frame[slot % plan.frame_slots]
        for ap in range(plan.aps):
            pilots = [design.pilots[each.pilot] for each in design.receptions if each.rx == ap]
            responses = 1 + np.sqrt(variance) * complex_normal(random, (len(pilots) * tones,))
            alike = {"variance": variance / tones, "frequency_variance": 1e-12, "noise": variance}
            alike |= dict.fromkeys(("phase", "frequency", "delay"), 0.0)
            yield to_pmt(
                {
                    "slot": slot,
                    "rx": ap,
                    "tx": [each.tx for each in pilots],
                    "time": [each.start for each in pilots],
                    "response": responses.tolist(),
                    **{name: [value] * len(pilots) for name, value in alike.items()},
                }
            )
