# SPDX-License-Identifier: GPL-3.0-or-later
"""One AP's late, early, repeated and missing messages cost that AP alone."""

import numpy as np
import pytest
from grid_messages import corrections, report
from helpers import SMALL, make_plan, noise, post, tags_of, wait_until
from made_messages import report as measurements

import pmt
from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native
from gnuradio.tddcal.blocks.messages import REPORT_COLUMNS, from_pmt, to_pmt
from gnuradio.tddcal.cli.radio_view import arrival_lines
from gnuradio.tddcal.running.radio.central import CentralStation

START = 5000


def mischief(random):
    """For each slot in turn, the stamps that a faulty AP sends in its time."""
    slot = START
    while True:
        length = int(random.integers(1, 40))
        slots = range(slot, slot := slot + length)
        offset = int(random.choice([-400, -50, -3, -1, 3, 9, 400, 10**9]))
        yield from [
            [[each] for each in slots],
            [[] for _ in slots],
            [[each + offset] for each in slots],
            [[each] * 12 for each in slots],
            [[each, int(random.integers(2 * START))] for each in slots],
            [[] for _ in slots[1:]] + [list(slots)],  # a stall, and then its backlog
        ][random.integers(6)]


def rounds(aps, seed, count):
    """Each slot with its (AP, stamp) in a random order. The last AP is faulty after a few."""
    random = np.random.default_rng(seed)
    faulty = mischief(random)
    for slot in range(START - 3, START + count):
        stamps = {ap: [slot] for ap in range(aps)} | (
            {aps - 1: next(faulty)} if slot >= START else {}
        )
        yield slot, [(int(ap), stamp) for ap in random.permutation(aps) for stamp in stamps[ap]]


def closed_by(gatherer, messages):
    closed = []
    for ap, stamp in messages:
        gatherer.put(stamp, ap, stamp)
        closed += iter(gatherer.close_next, None)
    return closed


@pytest.mark.parametrize("patience", [1, 2])
@pytest.mark.parametrize("aps", [3, 4, 8])
def test_every_slot_closes_in_time_with_all_sound_aps(aps, patience):
    for seed in range(10):
        gatherer, closed = _native.slot_gatherer(aps, False, patience), []
        for slot, messages in rounds(aps, seed, 500):
            closed += closed_by(gatherer, messages)
            assert closed[-1][0] >= slot - patience
        assert [slot for slot, _ in closed] == list(range(START - 3, closed[-1][0] + 1))
        missed = sum(stamps[:-1] != [slot] * (aps - 1) for slot, stamps in closed)
        assert missed == 0, seed


def steady(gatherer, offsets, slots):
    """`offsets` has those of the APs that send."""
    messages = [(ap, slot + offset) for slot in slots for ap, offset in offsets.items()]
    return closed_by(gatherer, messages)


@pytest.mark.parametrize("faulty", [0, 3])
@pytest.mark.parametrize("offset", [400, -400, 20])
def test_an_ap_whose_clock_is_off_is_named_even_if_it_spoke_first(faulty, offset):
    gatherer = _native.slot_gatherer(4, False, 1)
    offsets = {ap: offset * (ap == faulty) for ap in range(4)}
    slot, stamps = steady(gatherer, offsets, range(START, START + 150))[-1]
    assert stamps == [None if ap == faulty else slot for ap in range(4)]
    ahead = [each.slots_ahead for each in gatherer.arrivals()]
    assert ahead == list(offsets.values())


def test_the_last_ap_goes_on_alone_and_the_others_come_back():
    gatherer = _native.slot_gatherer(4, False, 1)
    steady(gatherer, dict.fromkeys(range(4), 0), range(20))
    assert [slot for slot, _ in steady(gatherer, {2: 0}, range(20, 60))] == list(range(20, 60))
    assert [each.silent for each in gatherer.arrivals()] == [True, True, False, True]
    backlog = steady(gatherer, {0: 0, 1: 0, 3: 0}, range(20, 60))
    after = steady(gatherer, dict.fromkeys(range(4), 0), range(60, 63))
    assert backlog + after == [(slot, [slot] * 4) for slot in range(60, 63)]


@pytest.mark.parametrize("later", [10**6, -4000])
def test_the_present_follows_when_all_aps_agree(later):
    gatherer, all_aps = _native.slot_gatherer(3, False, 1), dict.fromkeys(range(3), 0)
    steady(gatherer, all_aps, range(START, START + 20))
    closed = steady(gatherer, all_aps, range(START + later, START + later + 20))
    assert closed[-11:] == [(START + later + n, [START + later + n] * 3) for n in range(9, 20)]


def test_a_late_measurement_joins_the_trackers_next_slot():
    plan = make_plan(**SMALL)
    top, tracker, heard = gr.top_block(), tddcal.tracker(plan, False), _native.mailbox(plan)
    top.msg_connect(tracker, "corrections", heard, "in")
    top.start()
    for slot in range(3, 60):  # AP 1 never comes in time
        post(tracker, "measurements", to_pmt(measurements(slot, 0)))
        post(tracker, "measurements", to_pmt(measurements(slot - 3, 1)))
    wait_until(lambda: tracker.arrivals()[1].late >= 55)
    top.stop()
    top.wait()
    assert all(from_pmt(heard.take()[-1], ("locked",))["locked"])


@pytest.mark.parametrize("replan", [False, True])
@pytest.mark.parametrize(
    ("stamps", "line"),
    [
        (lambda slot: [slot + 400], "AP 1 is left out: its reports are 400 slots ahead of"),
        (lambda slot: [slot - 400], "AP 1 is left out: its reports are 400 slots behind"),
        (lambda slot: [slot] * (slot < START + 20), "AP 1 is left out: no reports come"),
        (lambda slot: [slot + 400 * (slot == START + 20)], "AP 1 has sent 1 report with a wrong"),
    ],
)
def test_the_status_names_the_faulty_ap_alone(replan, stamps, line):
    plan, top = make_plan(**SMALL | {"aps": 3}), gr.top_block()
    central = tddcal.central_node(plan, lockstep=False, replan=replan)
    station, slots = CentralStation(top, plan, central), range(START, START + 40)
    aps = gr.basic_block("aps", None, None)
    aps.message_port_register_out(pmt.intern("out"))
    top.msg_connect(aps, "out", central, "measurements")
    top.start()
    for slot in slots:
        for ap, stamp in [(0, slot), *((1, each) for each in stamps(slot)), (2, slot)]:
            report = {"slot": stamp, "rx": ap, **{name: [] for name in ("tx", *REPORT_COLUMNS)}}
            aps.message_port_pub(pmt.intern("out"), to_pmt(report))
    try:
        wait_until(lambda: station.status().arrivals[2].on_time == len(slots))
        lines = arrival_lines(station.status().arrivals)
    finally:
        top.stop()
        top.wait()
    assert [each[: len(line)] for each in lines] == [line]


class Precoder:
    """A real-time joint precoder, fed by hand."""

    def __init__(self):
        self.plan = plan = make_plan("nr", bandwidth_mhz=5, latency_slots=3)
        self.top, self.block = gr.top_block(), tddcal.joint_precoder(plan, False, False, False)
        self.sink = blocks.vector_sink_c()
        self.channels = 10 * noise(plan.aps, plan.ues, 132)
        for ue in range(plan.ues):
            self.top.connect(blocks.null_source(8), (self.block, ue))
        for ap in range(plan.aps):
            self.top.connect((self.block, ap), blocks.null_sink(8) if ap else self.sink)
        post(self.block, "corrections", corrections(plan, 0))

    def send(self, messages):
        for ap, stamp in messages:
            post(self.block, "estimates", report(stamp, ap, self.channels[ap]))

    def slots(self):
        return [slot for _, slot in tags_of(self.sink, "tdd_slot")]

    def __enter__(self):
        self.top.start()
        return self

    def __exit__(self, *_):
        self.top.stop()
        self.top.wait()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_other_aps_go_on_serving(seed):
    with Precoder() as precoder:
        for slot, messages in rounds(4, seed, 60):
            precoder.send(messages)
            wait_until(lambda due=slot + 1: max(precoder.slots(), default=0) >= due)
            assert set(precoder.block.serving_aps()) >= {0, 1, 2}


def test_after_a_stall_only_slots_that_can_still_be_sent_take_data():
    precoder = Precoder()
    precoder.send((ap, slot) for slot in range(50) for ap in range(4))
    with precoder:
        wait_until(lambda: 51 in precoder.slots())
    assert precoder.slots() == [50, 51]
