# SPDX-License-Identifier: GPL-3.0-or-later
"""Other systems' bursts and spurs, as the radios hear them."""

import numpy as np
import pytest
from helpers import items_of, kinds, make_plan, source_of
from usrp_bench import RATE, UsrpBench

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.design.layout import Kind
from gnuradio.tddcal.running.wideband.baselines import baseline_scenarios

SLOT = 2000
STILL = {
    "aps": 2,
    "antennas": 2,
    "ues": 1,
    "schedule": "unbroken",
    "tracker": "off",
    "sample_rate": 1e6,
    "slot_samples": SLOT,
    "s100": None,
    "aligned_start": True,
}


def heard_in_silence(plan, slots, chunk=None):
    """By port, what the radios receive when none of them sends."""
    top, air, sinks = gr.top_block(), tddcal.simulated_air(plan), []
    if chunk:
        air.set_max_noutput_items(chunk)
    for port, width in enumerate([plan.antennas] * plan.aps + [plan.ues]):
        sinks.append((blocks.vector_sink_c(width), width))
        top.connect(source_of(np.zeros((slots * SLOT, width))), (air, port))
        top.connect((air, port), sinks[-1][0])
    top.run()
    return [items_of(*each) for each in sinks]


def db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def is_loud(samples, level):
    """A burst of 60 dB is under 20 dB in one sample of 10,000, and noise never reaches that."""
    return np.abs(samples) > 10 * level


def test_bursts_have_their_length_share_and_power_at_every_antenna():
    plan = make_plan(world={"burst_db": 60, "burst_s": 20e-6, "burst_share": 0.2}, **STILL)
    first, second, ue = heard_in_silence(plan, 100)
    listens = kinds(plan, 0, 100) < Kind.GUARD
    loud = is_loud(first, 1).any(axis=1)
    assert loud[listens].mean() == pytest.approx(0.2, abs=0.02)
    assert np.array_equal(loud, is_loud(second, 1).any(axis=1))
    starts, ends = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2).T
    assert np.mean(ends - starts == 20) > 0.9  # the rest touch, or are cut by the uplink's end
    assert db(first[loud]) == pytest.approx(60, abs=0.2)
    assert db(first[listens & ~loud]) == pytest.approx(0, abs=0.2)
    correlation = np.corrcoef(np.hstack([first[loud], second[loud]]).T)
    assert np.abs(correlation - np.eye(4)).max() < 0.03
    assert db(ue[is_loud(ue, 1)]) == pytest.approx(60, abs=0.2)


@pytest.mark.parametrize("room", [{}, {"channel": "tdl-a"}], ids=["flat", "paths"])
def test_a_spur_has_its_frequency_and_power_and_one_out_of_band_is_not_heard(room):
    plan = make_plan(world={"spurs": [[123e3, 20], [-7e3, 10], [900e3, 40]], **room}, **STILL)
    for port, samples in enumerate(heard_in_silence(plan, 20)):
        kind = kinds(plan, None if port == 2 else port, 20)
        times = np.flatnonzero(kind == Kind.DOWNLINK if port == 2 else kind < Kind.GUARD)
        tones = np.exp(2j * np.pi * np.outer(times / 1e6, [123e3, -7e3]))
        gains = np.linalg.lstsq(tones, samples[times], rcond=None)[0]
        assert [db(each) for each in gains] == pytest.approx([20, 10], abs=0.1)
        assert db(samples[times] - tones @ gains) == pytest.approx(0, abs=0.2)


def test_they_do_not_depend_on_chunks():
    plan = make_plan(world={"burst_db": 30, "burst_s": 1e-4, "spurs": [[1e5, 10]]}, **STILL)
    for whole, cut in zip(heard_in_silence(plan, 5), heard_in_silence(plan, 5, 37), strict=True):
        assert np.array_equal(whole, cut)


@pytest.mark.virtual
def test_a_virtual_usrp_hears_them():
    world = {"burst_db": 45, "burst_s": 2e-4, "burst_share": 0.3, "spurs": [[RATE / 8, 20]]}
    with UsrpBench(world) as bench:
        bench.listen()
        samples = bench.heard(bench.now(1) + 100, 16000) / (0.05 / 10 ** (60 / 20))
    tone = np.exp(2j * np.pi * np.arange(len(samples)) / 8)
    quiet = np.convolve(np.abs(samples) > 20, np.ones(3), "same") == 0
    assert db(np.mean((samples / tone)[quiet])) == pytest.approx(20, abs=0.3)
    assert db(samples) == pytest.approx(45 + 10 * np.log10(0.3), abs=0.7)


def test_the_perfect_radios_share_the_band_too():
    world = tddcal.load_world("b210", burst_db=35, spurs=[[1e6, 10]])
    perfect = baseline_scenarios(tddcal.load_scenario("nr", world=world))["perfect"].world
    assert (perfect.burst_db, perfect.spurs, perfect.dc_offset_dbfs) == (35, ((1e6, 10),), None)


@pytest.mark.parametrize("spurs", [[1e6, 10], [[1e6]], [[1e6, 200]]])
def test_a_spur_that_is_no_frequency_and_level_is_refused(spurs):
    with pytest.raises(tddcal.InputError, match="spurs: "):
        tddcal.load_world(spurs=spurs)
