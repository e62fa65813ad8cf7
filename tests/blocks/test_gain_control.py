# SPDX-License-Identifier: GPL-3.0-or-later
"""A slot aligner's orders for a radio's gain, and what the tracker makes of a step."""

import numpy as np
import pytest
from helpers import items_of, make_plan, noise, post, source_of, tags_of, wait_until, wrap
from tracked import Oscillators

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.front_end import front_end
from gnuradio.tddcal.blocks.messages import REPORT_COLUMNS, to_pmt
from gnuradio.tddcal.design.layout import Kind

SLOT, SLOTS = 1000, 200
LISTENING = (Kind.UPLINK_PILOT, Kind.UPLINK, Kind.CALIBRATION_LISTEN, Kind.UPLINK_IDLE)


def db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def at_level(dbfs, seed=0):
    return noise(SLOTS * SLOT, seed=seed) * 10 ** (dbfs / 20)


def converted(samples):
    return np.clip(samples.real, -1, 1) + 1j * np.clip(samples.imag, -1, 1)


class Aligned:
    """AP 0's aligner on samples that are given beforehand."""

    def __init__(self, samples, gains=(0, 76, 30), connected=True, **fields):
        plan = make_plan("radio", **fields)
        _, aligner, _ = front_end(plan, 0)
        if gains:
            aligner.set_gain_range(*gains)
        top, sink, orders = gr.top_block(), blocks.vector_sink_c(), _native.mailbox(plan)
        top.connect(source_of(converted(samples)), aligner, sink)
        if connected:
            top.msg_connect(aligner, "command", orders, "in")
        top.run()
        self.orders = [pmt.to_python(each) for each in orders.take()]
        self.slots = items_of(sink, 1).reshape(-1, SLOT)
        self.steps = tags_of(sink, "tdd_gain_step")
        self.blank = np.flatnonzero(~self.slots.any(axis=1)).tolist()


@pytest.mark.parametrize("late_slots", [2, 10, 40])
def test_a_step_leaves_a_gap_and_keeps_the_scale_however_late_it_is_obeyed(late_slots):
    samples = at_level(-72) + 0.03  # the DC offset is not to count as level
    unheeded = Aligned(samples)
    (order,), ((offset, slot),) = unheeded.orders[:1], unheeded.steps[:1]
    assert set(order) == {"gain"}
    assert 40 <= order["gain"] <= 45
    assert offset == slot * SLOT

    samples = at_level(-72)
    samples[(slot + late_slots) * SLOT + 300 :] *= 10 ** ((order["gain"] - 30) / 20)
    run = Aligned(samples)
    assert run.orders == [order]
    assert run.blank == list(range(slot, run.blank[-1] + 1))
    assert slot + late_slots <= run.blank[-1] <= slot + max(late_slots + 1, 12)
    assert db(run.slots[run.blank[-1] + 1 :]) == pytest.approx(db(run.slots[:slot]), abs=0.3)


def test_lasting_clipping_lowers_the_gain_and_one_burst_does_not():
    samples = at_level(-45)
    samples[50 * SLOT : 51 * SLOT] *= 300
    assert Aligned(samples).orders == []
    samples[100 * SLOT :] *= 100
    run = Aligned(samples)
    assert run.orders[0]["gain"] < 25
    assert 100 < run.blank[0] < 105


def test_its_own_burst_may_clip():
    plan = make_plan("radio")
    sends = np.concatenate(
        [
            np.full(period.length, period.kind not in LISTENING)
            for slot in range(SLOTS)
            for period in plan.periods(0, slot)
        ]
    )
    assert Aligned(at_level(-45) + sends * at_level(0, seed=1)).orders == []


def test_a_strong_signal_keeps_the_gain_down_after_it_has_gone():
    samples = at_level(-72)
    samples[300:400] += at_level(-14, seed=1)[:100]
    assert Aligned(samples).orders == []


def test_the_gain_returns_soon_after_a_strong_signal_and_later_if_that_comes_back():
    samples = np.tile(at_level(-45), 30)
    for slot in (50, 1500):
        samples[slot * SLOT : (slot + 3) * SLOT] *= 300
    run = Aligned(samples)
    gains = np.array([30] + [order["gain"] for order in run.orders])
    slots = np.array([slot for _, slot in run.steps])
    rises = slots[np.diff(gains) > 0]
    assert 500 < rises[0] - 50 < 1200
    assert gains[1:][slots < 1500][-1] > gains[1] + 10
    assert 2000 < rises[rises > 1500][0] - 1500 < 4200


def test_orders_stay_within_the_range():
    assert Aligned(at_level(-90), gains=(0, 38, 30)).orders == [{"gain": 38}]
    assert Aligned(at_level(10), gains=(24, 76, 30)).orders == [{"gain": 24}]
    with pytest.raises(ValueError, match="present"):
        Aligned(at_level(-90), gains=(0, 20, 30))


@pytest.mark.parametrize("how", [{"connected": False}, {"gains": None, "rx_gain_db": 30}])
def test_with_no_connection_or_a_fixed_gain_samples_pass_as_they_are(how):
    samples = converted(at_level(0))
    run = Aligned(samples, **how)
    assert (run.orders, run.steps) == ([], [])
    assert np.allclose(run.slots.ravel(), samples[: run.slots.size], atol=1e-6)


@pytest.mark.parametrize(
    ("tracker", "aps"), [("oscillator", 4), ("edge", 4), ("direct", 4), ("edge", 65)]
)
def test_the_tracker_claims_no_lock_until_it_has_measured_a_stepped_phase(tracker, aps):
    still = {"reference_ppm": 0, "wander_hz": 0, "link_doppler_hz": 0, "s100": -135}
    plan = make_plan("radio", aps=aps, tracker=tracker, channels="known", **still)
    frame, ap, step = plan.frame_slots, 1, 2.0
    first, gap = max(30, 4 * frame), 12
    slots = first + gap + max(40, 4 * frame)
    rows = Oscillators(plan, slots).measure()
    rows["phase"][(rows["rx"] == ap) & (rows["slot"] >= first)] += step

    top, block, mailbox = gr.top_block(), tddcal.tracker(plan), _native.mailbox(plan)
    top.msg_connect(block, "corrections", mailbox, "in")
    found = []
    top.start()
    for slot in range(slots):
        for rx in range(aps):
            stepped = rx == ap and slot >= first
            heard = rows[(rows["slot"] == slot) & (rows["rx"] == rx)]
            heard = heard[:0] if stepped and slot < first + gap else heard
            report = {name: heard[name].tolist() for name in ("tx", *REPORT_COLUMNS)}
            message = to_pmt({"slot": slot, "rx": rx, "gain_steps": int(stepped), **report})
            post(block, "measurements", message)
        found += map(pmt.to_python, wait_until(mailbox.take))
    top.stop()
    top.wait()

    locked = np.array([each["locked"] for each in found], bool)
    against_ap_0 = np.array([each["phase"][ap] - each["phase"][0] for each in found])
    assert locked[first - 1].all()
    assert not locked[first : first + gap, ap].any()
    assert locked[-1].all()
    errors = wrap(against_ap_0 - against_ap_0[first - 1] - step)[first:]
    assert np.abs(errors[locked[first:, ap] & locked[first:, 0]]).max() < 0.3
