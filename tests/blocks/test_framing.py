# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from helpers import SMALL, kinds, make_plan, noise, run_through, tag, tags_of

import pmt
from gnuradio import tddcal
from gnuradio.tddcal.design.layout import Kind


def random_plan(seed, **fields):
    random = np.random.default_rng(seed)
    return make_plan(
        **{
            **SMALL,
            "aps": int(random.integers(2, 6)),
            "slot_samples": int(random.integers(80, 200)),
            "guard_samples": int(random.integers(1, 5)),
            "pilot_samples": int(random.integers(1, 4)),
            "demod_pilot_samples": int(random.integers(1, 4)),
            "unbroken_slots": int(random.integers(3)),
            "schedule": str(random.choice(["coloring", "two-group", "dedicated-tree"])),
            **fields,
        }
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_data_item_is_sent_and_at_the_same_time_by_all(seed):
    plan, data = random_plan(seed), noise(300 + seed, 2)
    framed = [
        run_through(tddcal.framer(plan, ap), data, chunk=[None, 1, 7][seed % 3])[0]
        for ap in range(plan.aps)
    ]
    slots, rest = divmod(len(framed[0]), plan.slot_samples)
    places = np.flatnonzero(kinds(plan, None, slots) == Kind.DOWNLINK)[: len(data)]
    assert rest == 0
    assert places[-1] // plan.slot_samples == slots - 1

    sent = np.zeros(len(data), bool)
    for ap, out in enumerate(framed):
        own = kinds(plan, ap, slots)
        sends = own[places] == Kind.DOWNLINK
        assert np.array_equal(out[places[sends]], data[sends])
        assert np.all(np.abs(out[own == Kind.DEMOD_PILOT]) == 1)
        assert np.count_nonzero(out[:, 0]) == sends.sum() + np.sum(own == Kind.DEMOD_PILOT)
        sent |= sends
    assert sent.all()


@pytest.mark.parametrize("ap", [0, 1])
def test_without_staggering_each_ap_sends_every_item(ap):
    plan, data = make_plan(staggered_data=False), noise(370, 3)
    out, _ = run_through(tddcal.framer(plan, ap, streams=3), data)
    assert np.array_equal(out[kinds(plan, ap, 10) == Kind.DOWNLINK], data)


@pytest.mark.parametrize("chunk", [None, 1])
def test_tags_mark_slots_and_periods_and_follow_the_data(chunk):
    plan = make_plan(first_slot=2**40, **SMALL)
    _, sink = run_through(
        tddcal.framer(plan, 1), noise(86, 2), chunk, [tag(46, "mine", pmt.from_long(5))]
    )
    assert tags_of(sink, "tdd_slot") == [(0, 2**40), (100, 2**40 + 1)]
    periods = [
        (100 * slot + each.start, each.kind.name.lower())
        for slot in (0, 1)
        for each in plan.periods(1, 0)
    ]
    assert tags_of(sink, "tdd_period") == periods
    assert tags_of(sink, "mine") == [(156, 5)]


@pytest.mark.parametrize("seed", range(6))
def test_the_deframer_returns_what_the_ues_sent_where_the_ap_listened(seed):
    plan, data = random_plan(seed, antennas=2, precoder="conjugate"), noise(400, 2)
    chunk = [None, 1][seed % 2]
    framed, _ = run_through(tddcal.ue_transmitter(plan), data, chunk)
    slots = len(framed) // plan.slot_samples
    assert np.allclose(framed[:10], np.sqrt(10) * np.eye(10, 2))
    for ap in range(plan.aps):
        out, sink = run_through(tddcal.deframer(plan, ap), framed, chunk)
        heard = kinds(plan, ap, slots)[kinds(plan, None, slots) == Kind.UPLINK] == Kind.UPLINK
        assert np.array_equal(out[:400], data * heard[:400, None])
        assert [slot for _, slot in tags_of(sink, "tdd_slot")] == list(range(slots))


@pytest.mark.parametrize("chunk", [None, 1])
def test_the_ue_receiver_removes_each_slots_phase_and_a_frequency_offset(chunk):
    plan = make_plan(demod_pilot_samples=8, reference_ppm=1, staggered_data=False, **SMALL)
    data = noise(30 * 5, 2)
    framed, _ = run_through(tddcal.framer(plan, 0), data)
    turns = np.repeat(np.arange(10).reshape(5, 2), 100, axis=0) + np.outer(
        np.arange(500), [0.2, -0.05]
    )
    out, _ = run_through(tddcal.ue_receiver(plan), framed * np.exp(1j * turns), chunk)
    gain = np.abs(out[0] / data[0])
    assert np.allclose(out / gain, data, atol=1e-4)


def test_a_block_names_an_ap_that_the_plan_lacks():
    with pytest.raises(ValueError, match="ap: 2 is not among the plan's 2 APs"):
        tddcal.framer(make_plan(**SMALL), 2)
    with pytest.raises(ValueError, match="needs a tddcal.Plan"):
        tddcal.tracker(None)
