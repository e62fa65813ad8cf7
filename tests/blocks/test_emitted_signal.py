# SPDX-License-Identifier: GPL-3.0-or-later
"""What leaves an antenna is standard NR at the real carrier, and keeps out of the next channel."""

from fractions import Fraction

import numpy as np
import py3gpp as nr
import pytest
from grid_messages import corrections, message
from helpers import post, source_of
from wideband_bench import echoed, nr_plan, run_block, slot_tag, snr_db, symbols_of
from wideband_model import demodulate

from gnuradio import tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.scenario.numerology import BLOCKS, SPACINGS_KHZ

CARRIER_HZ = 3_619_215_000  # on NR's raster, and no multiple of the symbols' rate


def qam(*shape):
    parts = np.random.default_rng(1).choice([-3, -1, 1, 3], (2, *shape))
    return (parts[0] + 1j * parts[1]) / np.sqrt(10)


def whole_slots(plan, sink, count):
    size = plan.slot_samples * plan.antennas
    return np.reshape(sink.data()[: count * size], (count, plan.slot_samples, plan.antennas))


def from_ap(plan, ap, slots=2):
    """Its grid, and each slot's samples at its first antenna. It is unlocked in the first slot."""
    served = symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)
    grid = qam(len(served), plan.antennas, plan.scenario.period.subcarriers)
    modulator = tddcal.ap_modulator(plan, ap)
    for slot in range(slots):
        post(modulator, "corrections", corrections(plan, slot))
    tags = [slot_tag(slot, slot * grid.size) for slot in range(slots)]
    (sink,) = run_block(modulator, [source_of(np.tile(grid.ravel(), slots), tags)], 1)
    return grid[:, 0], whole_slots(plan, sink, slots)[..., 0]


def pilots_of(plan, ap, slots):
    """What an AP sends in each slot while it is not locked."""
    modulator, size = tddcal.ap_modulator(plan, ap), plan.slot_samples * plan.antennas
    for slot in range(slots):
        post(modulator, "corrections", corrections(plan, slot, locked=False))
    tags = [slot_tag(slot, slot * size) for slot in range(slots)]
    (sink,) = run_block(modulator, [source_of(np.zeros(slots * size), tags)], 1)
    return [
        each[each.any(axis=1).argmax() - 50 :][:8192] for each in whole_slots(plan, sink, slots)
    ]


def from_ue(plan, frequency=0.0):
    """Its grid, and the samples of the slot that carries it."""
    grid = qam(len(symbols_of(plan, Kind.UPLINK)), plan.scenario.period.subcarriers)
    modulator = tddcal.ue_modulator(plan, 0)
    for slot in range(2):
        post(modulator, "lock", message(slot=slot, locked=True, served=True, frequency=frequency))
    (sink,) = run_block(modulator, [source_of(grid.ravel())], 1)
    return grid, np.reshape(sink.data(), (2, -1))[1]


def as_nr_receives(period, symbols, samples):
    """TS 38.211, 5.4 sends a symbol on exp(j 2 pi f0 (t - t0)), where t0 is the end of its prefix.
    A radio sends it on exp(j 2 pi f0 t), so this is what the standard takes it to be. The carrier's
    phase at t = 0 is part of the channel."""
    cycles = Fraction(CARRIER_HZ) / Fraction(period.sample_rate)
    ends = [symbol.start + symbol.prefix for symbol in symbols]
    turns = np.array([float(cycles * (end - ends[0]) % 1) for end in ends])
    early = period.prefix // 2 - 1
    return demodulate(period, symbols, samples, early) * np.exp(2j * np.pi * turns)[:, None]


def snr_with_one_gain_db(found, wanted):
    return snr_db(found * np.exp(-1j * np.angle(np.vdot(wanted, found))), wanted)


@pytest.mark.parametrize("khz", SPACINGS_KHZ)
def test_each_symbol_starts_the_carriers_phase_anew(khz):
    plan = nr_plan(bandwidth_mhz=5, spacing_khz=khz, frequency_hz=CARRIER_HZ)
    period = plan.scenario.period
    for (grid, samples), symbols in (
        (from_ap(plan, 0), symbols_of(plan, Kind.DOWNLINK, Kind.DEMOD_PILOT)),
        (from_ue(plan), symbols_of(plan, Kind.UPLINK)),
    ):
        slot = np.reshape(samples, (-1, period.samples))[-1]
        assert snr_with_one_gain_db(as_nr_receives(period, symbols, slot), grid) > 80


def test_py3gpp_demodulates_a_slot_at_the_real_carrier():
    plan = nr_plan(carrier_hz=CARRIER_HZ)
    grid, samples = from_ap(plan, 0)
    start = symbols_of(plan, Kind.DEMOD_PILOT)[1].start
    found = nr.nrOFDMDemodulate(
        nr.nrCarrierConfig(NSizeGrid=24, SubcarrierSpacing=30),
        samples[1, start : start + 7680],
        SampleRate=15_360_000,
        CarrierFrequency=CARRIER_HZ,
    )
    assert snr_with_one_gain_db(found.T / np.sqrt(512), grid[14:28]) > 80


def test_a_network_serves_alike_at_any_carrier():
    fields = {"bandwidth_mhz": 5, "aps": 2, "ues": 1, "slots": 60, "warmup_slots": 45}
    whole, odd = (
        tddcal.simulate(tddcal.load_scenario("nr", frequency_hz=hertz, **fields))
        for hertz in (2.4e9, CARRIER_HZ)
    )
    assert odd.bits_per_element == pytest.approx(whole.bits_per_element, rel=0.02)
    assert odd.uplink.bits_per_element == pytest.approx(whole.uplink.bits_per_element, rel=0.02)
    assert odd.phase_error_rms_deg == pytest.approx(whole.phase_error_rms_deg, rel=0.1)
    assert whole.bits_per_element > 6


def leakage_ratio_db(period, samples):
    """Through a converter that clips, at the preset's level, and a USRP's amplifier. The channels
    are as wide as the most subcarriers that fit them, as TS 38.104 measures."""
    clipped = 0.5 * echoed(samples, [(0.3, 1)])  # a burst starts between two samples
    clipped = np.clip(clipped.real, -1, 1) + 1j * np.clip(clipped.imag, -1, 1)
    spectrum, half = np.fft.fft(clipped), len(samples) // 2
    analog = 2 * np.fft.ifft(np.insert(spectrum, half, np.zeros(len(samples))))
    analog /= (1 + np.abs(analog / 2) ** 4) ** 0.25
    power = np.abs(np.fft.fft(analog)) ** 2
    hertz = np.fft.fftfreq(len(analog), 0.5 / period.sample_rate)
    width = max(12e3 * khz * BLOCKS[khz].get(period.bandwidth_mhz, 0) for khz in SPACINGS_KHZ)
    own, *others = (
        power[np.abs(hertz - side * period.bandwidth_mhz * 1e6) < width / 2].sum()
        for side in (0, -1, 1)
    )
    return 10 * np.log10(own / max(others))


@pytest.mark.parametrize(
    ("mhz", "khz"),
    [
        pytest.param(mhz, khz, marks=[pytest.mark.soak] * (mhz > khz * 2 // 3))
        for khz in SPACINGS_KHZ
        for mhz in BLOCKS[khz]
    ],
)
def test_every_radio_keeps_45_db_out_of_the_next_channel(mhz, khz):
    plan = nr_plan(bandwidth_mhz=mhz, spacing_khz=khz)
    sent = {"UE": from_ue(plan, 2 * np.pi * 5e3 / plan.sample_rate)[1]}
    for ap in (0, 1):  # the second is shifted
        sent[f"AP {ap}"] = from_ap(plan, ap)[1][1]
        for slot, samples in enumerate(pilots_of(plan, ap, 4)):
            sent[f"AP {ap}'s pilot {slot}"] = samples[:, 0]
    ratios = {name: leakage_ratio_db(plan.scenario.period, each) for name, each in sent.items()}
    print(f"{mhz} MHz, {khz} kHz: {min(ratios.values()):.1f} dB")
    assert min(ratios.values()) > 45, ratios


def test_so_do_the_pilots_that_sound_an_aps_antennas():
    plan = nr_plan(bandwidth_mhz=5, antennas=2, aps=2, world="office")
    assert plan.schedule.soundings
    slot = pilots_of(plan, 0, plan.schedule.sounding_period)[-1]
    assert np.abs(slot).max(axis=0).min() > 0.9
    assert min(leakage_ratio_db(plan.scenario.period, each) for each in slot.T) > 45
