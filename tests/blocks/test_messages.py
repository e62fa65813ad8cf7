# SPDX-License-Identifier: GPL-3.0-or-later
"""Bad messages are counted and dropped, and the block carries on."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from helpers import SMALL, make_plan, noise, post, run_through, wait_until
from made_messages import correction, report

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import to_pmt

JUNK = [
    pmt.PMT_NIL,
    pmt.PMT_T,
    pmt.intern("hello"),
    pmt.from_double(np.nan),
    pmt.cons(pmt.PMT_T, pmt.PMT_F),
    pmt.list2(pmt.from_long(1), pmt.from_long(2)),
    pmt.init_u8vector(3, [1, 2, 3]),
    pmt.to_pmt({"slot": 1}),
]


def spoiled(message):
    """The message without each field in turn, and with each field of each wrong type."""
    for key in pmt.to_python(message):
        yield pmt.dict_delete(message, pmt.intern(key))
        for value in (
            pmt.intern("x"),
            pmt.from_long(-1),
            pmt.init_f64vector(3, [1, 2, 3]),
            pmt.init_f32vector(1, [1]),
        ):
            yield pmt.dict_add(message, pmt.intern(key), value)


def run_tracker(plan, messages, expected, lockstep=True):
    top, tracker, mailbox = gr.top_block(), tddcal.tracker(plan, lockstep), _native.mailbox(plan)
    top.msg_connect(tracker, "corrections", mailbox, "in")
    for message in messages:
        post(tracker, "measurements", message)
    received = []
    top.start()
    wait_until(
        lambda: received.extend(map(pmt.to_python, mailbox.take())) or len(received) >= expected
    )
    top.stop()
    top.wait()
    return tracker, received


@pytest.mark.parametrize("lockstep", [True, False])
def test_the_tracker_drops_bad_reports_and_carries_on(lockstep):
    impossible = [
        {"phase": [np.nan]},
        {"variance": [0.0]},
        {"variance": [-1.0]},
        {"time": [1e9]},
        {"tx": [0]},
        {"tx": [7]},
        {"rx": 2},
        {"slot": 2**63},
    ]
    bad = [
        *JUNK,
        *spoiled(to_pmt(report(5, 0))),
        *(to_pmt({**report(5, 0), **change}) for change in impossible),
        to_pmt(report(4, 1, 2.0)),  # duplicate
        to_pmt(report(1, 1, 2.0)),  # stale
        to_pmt(report(10**9, 1, 2.0)),  # from the future
    ]
    good = [to_pmt(report(slot, rx, 0.7 * rx)) for slot in range(10) for rx in (0, 1)]
    tracker, received = run_tracker(
        make_plan(**SMALL), [*good[:10], *bad, *good[10:]], 10, lockstep
    )
    assert tracker.dropped_messages() == len(bad)
    assert [each["slot"] for each in received] == list(range(10))
    assert [np.diff(each["phase"])[0] for each in received] == pytest.approx([0.7] * 10)


def test_reports_in_any_order_between_aps_give_the_same_corrections():
    plan, phases = make_plan(**SMALL), np.random.default_rng(0).normal(0, 0.2, (20, 2))
    by_slot = [(slot, rx) for slot in range(20) for rx in (0, 1)]
    results = [
        run_tracker(plan, [to_pmt(report(slot, rx, phases[slot, rx])) for slot, rx in order], 20)[1]
        for order in (by_slot, sorted(by_slot, key=lambda each: -each[1]))
    ]
    assert np.array_equal(*([each["phase"] for each in result] for result in results))


def test_in_real_time_the_tracker_does_not_wait_for_a_silent_ap():
    _, received = run_tracker(
        make_plan(**SMALL), [to_pmt(report(slot, 0)) for slot in range(10)], 8, lockstep=False
    )
    assert not any(each["locked"].any() for each in received)


def test_the_corrector_sorts_out_its_messages():
    corrector = tddcal.phase_corrector(make_plan(**SMALL), 1)
    bad = [
        *JUNK,
        *spoiled(to_pmt(correction(0, 3.0))),
        to_pmt(correction(0, np.nan)),
        to_pmt(correction(1, np.inf)),
    ]
    shuffled = [to_pmt(correction(slot, slot % 10 / 10)) for slot in (3, 10**12, 1, 0, 2)]
    for message in [*bad, *shuffled, to_pmt(correction(2, 3.0))]:
        post(corrector, "corrections", message)
    out, _ = run_through(corrector, np.ones((500, 4)))
    assert np.angle(out[160::100, 0]) == pytest.approx([0, 0.1, 0.2, 0.3], abs=1e-6)
    assert corrector.dropped_messages() == len(bad) + 1


def test_the_precoder_drops_bad_estimates():
    precoder = tddcal.precoder(make_plan(**SMALL), 0)
    good = pmt.to_pmt({"slot": 0, "channel": noise(8)})
    bad = [
        *JUNK,
        *spoiled(good),
        pmt.to_pmt({"slot": 0, "channel": noise(8) * np.float32("nan")}),
        pmt.to_pmt({"slot": 0, "channel": noise(7)}),
    ]
    for message in [*bad, good]:
        post(precoder, "estimates", message)
    out, _ = run_through(precoder, noise(100, 2))
    assert np.all(np.abs(out[55:96]) > 0)
    assert precoder.dropped_messages() == len(bad)


def aligner(plan):
    return tddcal.slot_aligner(plan, 0, tddcal.radio_clock(plan, 1e-3))


def former(plan):
    return tddcal.burst_former(plan, 0, tddcal.radio_clock(plan, 1e-3))


@pytest.mark.parametrize(("make", "port"), [(aligner, "corrections"), (former, "async_msgs")])
def test_the_radio_blocks_drop_junk(make, port):
    block = make(make_plan("radio"))
    for message in JUNK:
        post(block, port, message)
    assert len(run_through(block, noise(3000, 1))[0]) > 1000
    assert block.dropped_messages() == len(JUNK)


@pytest.mark.parametrize(
    ("make", "port"),
    [
        (tddcal.network_manager, "measurements"),
        (tddcal.correction_stream, "corrections"),
        (lambda plan: tddcal.tracker_link(plan, "tcp://127.0.0.1:0"), "plans"),
    ],
)
def test_the_message_blocks_drop_junk(make, port):
    top, block = gr.top_block(), make(make_plan("radio"))
    top.msg_connect(tddcal.tracker(make_plan("radio")), "corrections", block, port)
    for index in range(block.output_signature().max_streams()):
        top.connect((block, index), blocks.null_sink(8))
    top.start()
    try:
        for message in JUNK:
            post(block, port, message)
        wait_until(lambda: block.dropped_messages() == len(JUNK), 30)
    finally:
        top.stop()
        top.wait()


def test_a_queue_that_nobody_reads_is_bounded():
    plan = make_plan(slot_samples=40, uplink_pilot_samples=2, **SMALL)
    top, extractor, mailbox = gr.top_block(), tddcal.phase_extractor(plan, 0), _native.mailbox(plan)
    top.connect(blocks.null_source(32), blocks.head(32, 40 * 20_000), extractor)
    top.msg_connect(extractor, "measurements", mailbox, "in")
    top.run()
    assert (len(mailbox.take()), mailbox.dropped_messages()) == (16384, 20_000 - 16384)


def test_a_mailbox_may_keep_only_the_newest():
    mailbox = _native.mailbox(make_plan(**SMALL))
    source = _native.message_block("source", make_plan(**SMALL))
    source.message_port_register_out(port := pmt.intern("out"))
    source.message_port_sub(port, pmt.cons(pmt.intern(mailbox.alias()), pmt.intern("in")))
    for count, kept in ((2, [3, 4]), (None, [0, 1, 2, 3, 4])):
        mailbox.keep_newest(count)
        for number in range(5):
            source.message_port_pub(port, pmt.from_long(number))
        assert list(map(pmt.to_long, mailbox.take())) == kept
    assert mailbox.dropped_messages() == 0


@pytest.mark.parametrize(
    ("make", "port"),
    [
        (tddcal.tracker, "measurements"),
        (tddcal.network_manager, "measurements"),
        (tddcal.correction_stream, "corrections"),
    ],
)
def test_a_block_that_falls_behind_queues_exactly_its_limit(make, port):
    plan = make_plan(slot_samples=40, uplink_pilot_samples=2, **SMALL)
    top, extractor, idle = gr.top_block(), tddcal.phase_extractor(plan, 0), make(plan)
    top.connect(blocks.null_source(32), blocks.head(32, 40 * 20_000), extractor)
    target = pmt.cons(pmt.intern(idle.alias()), pmt.intern(port))
    extractor.message_port_sub(pmt.intern("measurements"), target)
    top.run()
    idle.stop()
    assert idle.dropped_messages() == 20_000 - 16384


def test_a_python_block_lives_as_long_as_its_flowgraph():
    plan = make_plan(**SMALL)
    top, extractor, mailbox = gr.top_block(), tddcal.phase_extractor(plan, 0), _native.mailbox(plan)
    manager = tddcal.network_manager(plan)
    top.connect(blocks.null_source(32), blocks.head(32, 500), extractor)
    top.msg_connect(extractor, "measurements", manager, "measurements")
    top.msg_connect(manager, "measurements", mailbox, "in")
    manager = weakref.ref(manager)
    gc.collect()
    top.run()
    assert [pmt.to_python(each)["slot"] for each in mailbox.take()] == list(range(5))
    del top
    gc.collect()
    gc.collect()  # the first may only have freed the flowgraph
    assert manager() is None


def test_corrections_become_streams():
    plan = make_plan("radio")
    top, stream = gr.top_block(), tddcal.correction_stream(plan)
    sinks = [blocks.vector_sink_f(2) for _ in range(3)]
    for port, sink in enumerate(sinks):
        top.connect((stream, port), sink)
    for slot in range(3):
        state = {
            "variance": np.radians([1, slot]) ** 2,
            "frequency": [0.01, 0.01 - 2 * np.pi * 100 * slot / plan.sample_rate],
            "locked": [1, slot % 2],
        }
        post(stream, "corrections", to_pmt({**correction(slot, 0.0), **state}))
    post(stream, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))  # as a sender ends
    top.run()
    error, offset, locked = (sink.data() for sink in sinks)
    assert error == pytest.approx([1, 0, 1, 1, 1, 2])
    assert offset == pytest.approx([0, 0, 0, 100, 0, 200])
    assert locked == [1, 0, 1, 1, 1, 0]


@pytest.mark.parametrize(("lockstep", "passed"), [(True, 0), (False, 5)])
def test_only_in_lockstep_do_reports_wait_for_the_manager(lockstep, passed):
    plan = make_plan(**SMALL)
    top, extractor, mailbox = gr.top_block(), tddcal.phase_extractor(plan, 0), _native.mailbox(plan)
    busy, port = tddcal.network_manager(plan, lockstep), pmt.intern("measurements")
    top.connect(blocks.null_source(32), blocks.head(32, 500), extractor)
    extractor.message_port_sub(port, pmt.cons(pmt.intern(busy.alias()), port))  # it never runs
    busy.message_port_sub(port, pmt.cons(pmt.intern(mailbox.alias()), pmt.intern("in")))
    top.run()
    assert len(mailbox.take()) == passed


def test_the_collector_may_run_while_a_python_block_is_being_made():
    program = """
import gc
from gnuradio import tddcal
plan = tddcal.Plan(tddcal.load_scenario("radio"))
for threshold in range(1, 20):
    kind = type("block", (tddcal._native.message_block,), {})
    gc.collect()
    gc.set_threshold(threshold)
    print(kind("block", plan).name())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["block"] * 19), done.stderr
