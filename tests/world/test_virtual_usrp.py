# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP is as strict as hardware, seen through the stock gr-uhd blocks."""

from contextlib import closing

import numpy as np
import pytest
from helpers import make_plan, tags_of, wait_until, wrap

import pmt
from gnuradio import blocks, gr, tddcal, uhd
from gnuradio.tddcal import _native
from gnuradio.tddcal.running.radio.devices import ready_radios
from gnuradio.tddcal.running.radio.interface import LENGTH_TAG

QUIET = {"s100": None, "reference_ppm": 0, "wander_hz": 0, "link_snr_db": 60, "sample_rate": 1e5}
RATE = 100_000
pytestmark = pytest.mark.virtual


class BurstSource(gr.sync_block):
    """Sends the bursts of a list: each is its time, its length, and how much of it is delivered."""

    def __init__(self):
        super().__init__("bursts", None, [np.complex64])
        self.bursts = []

    def work(self, _, output_items):
        if not self.bursts:
            return 0
        time, length, delivered = self.bursts.pop(0)
        stamp = pmt.make_tuple(pmt.from_uint64(time // RATE), pmt.from_double(time % RATE / RATE))
        self.add_item_tag(0, self.nitems_written(0), pmt.intern("tx_time"), stamp)
        self.add_item_tag(0, self.nitems_written(0), pmt.intern(LENGTH_TAG), pmt.from_long(length))
        output_items[0][:delivered] = 0.5
        return delivered


class Bench:
    """Radios 0 and 1 each send what they are given, and listen. Times are in samples.

    The air stands still, except in `run_until`.
    """

    def __init__(self):
        plan = make_plan("radio", first_slot=100, **QUIET)
        self.air = tddcal.VirtualAir(plan.scenario, speed=100, elastic=False, held=True)
        self.radios = ready_radios(plan, [(self.air.device(radio), 1) for radio in (0, 1)])
        self.top, self.mailbox, self.events = gr.top_block(), _native.mailbox(plan), []
        self.senders, self.sinks = (
            [BurstSource(), BurstSource()],
            [blocks.vector_sink_c(), blocks.vector_sink_c()],
        )
        for radio, sender, sink in zip(self.radios, self.senders, self.sinks, strict=True):
            radio.source.set_min_output_buffer(0, 10 * RATE)
            self.top.connect(sender, radio.sink)
            self.top.connect(radio.source, sink)
        self.top.msg_connect(self.radios[0].sink, "async_msgs", self.mailbox, "in")

    def soon(self):
        return round((self.radios[0].source.get_time_now().get_real_secs() + 0.15) * RATE)

    def run_until(self, condition):
        """Returns the condition's value once it is true."""
        wait_until(lambda: not any(sender.bursts for sender in self.senders))
        start = self.air.seconds()
        for step in range(100):
            self.air.run_until(start + 0.01 * step)
            if value := condition():
                return value
        raise AssertionError("the condition did not come true in a second")

    def stamps(self, radio):
        return [
            (offset, round((whole + part) * RATE))
            for offset, (whole, part) in tags_of(self.sinks[radio], "rx_time")
        ]

    def heard(self, radio, time, count):
        def index():
            stamps = [(offset, stamp) for offset, stamp in self.stamps(radio) if stamp <= time]
            first = stamps and stamps[-1][0] + time - stamps[-1][1]
            return stamps and self.sinks[radio].nitems_read(0) >= first + count and first

        first = self.run_until(index)
        return np.array(self.sinks[radio].data()[first : first + count])

    def next_event(self):
        """Among those so far. gr-uhd reads them in a thread that naps."""
        wait_until(lambda: self.events.extend(self.mailbox.take()) or self.events)
        return str(
            pmt.nth(
                0, pmt.dict_ref(pmt.cdr(self.events.pop(0)), pmt.intern("event_code"), pmt.PMT_NIL)
            )
        )


@pytest.fixture
def bench():
    made = Bench()
    made.top.start()
    yield made
    made.top.stop()
    made.top.wait()
    made.air.close()
    made.top.msg_disconnect(made.radios[0].sink, "async_msgs", made.mailbox, "in")


def loud(samples):
    return np.flatnonzero(np.abs(samples) > 0.01).tolist()


def test_a_burst_comes_at_its_time_and_deafens_its_sender(bench):
    time = bench.soon()
    bench.senders[0].bursts.append((time + 10, 100, 100))
    bench.senders[1].bursts.append((time + 50, 20, 20))
    assert loud(bench.heard(1, time, 200)) == [*range(10, 50), *range(70, 110)]
    assert loud(bench.heard(0, time, 200)) == []


def test_a_late_burst_is_dropped_and_one_cut_short_underflows(bench):
    time = bench.soon()
    bench.senders[0].bursts += [(time - RATE // 2, 100, 100), (time, 100, 40)]
    bench.heard(1, time, 200)
    assert [bench.next_event(), bench.next_event()] == ["time_error", "underflow"]
    assert len(loud(bench.sinks[1].data())) == 40


def test_an_overflow_leaves_a_gap_and_a_new_time_stamp(bench):
    bench.run_until(lambda: bench.stamps(1))
    bench.air.overflow(1, 0.05)
    (_, start), (offset, resumed) = bench.run_until(
        lambda: len(bench.stamps(1)) > 1 and bench.stamps(1)[:2]
    )
    assert resumed - start - offset >= 0.05 * RATE


def test_the_mixer_resets_at_each_burst_and_a_retune_draws_a_new_phase(bench):
    def two_bursts():
        time = bench.soon()
        bench.senders[0].bursts += [(time, 100, 100), (time + 300, 100, 100)]
        return np.angle(bench.heard(1, time, 400)[[0, 50, 300]])

    plain = two_bursts()
    assert np.abs(wrap(plain - plain[0])).max() < 0.01

    # UHD's own tuning leaves to the mixer what the synthesiser's steps miss.
    mixer = bench.radios[0].sink.set_center_freq(2.4e9).actual_dsp_freq
    assert abs(mixer) > 50
    mixed = two_bursts()
    assert wrap(mixed - mixed[0]) == pytest.approx(
        [0, wrap(2 * np.pi * mixer * 50 / RATE), 0], abs=0.01
    )
    assert abs(wrap(mixed[0] - plain[0])) > 0.05


def test_radios_with_unrelated_clocks_get_a_common_time_from_the_pulse():
    scenario = tddcal.load_scenario("radio", sync="air", **QUIET)
    air = tddcal.VirtualAir(scenario)
    usrps = [
        uhd.usrp_source(air.device(radio), uhd.stream_args("fc32", channels=[0]))
        for radio in (0, 1)
    ]
    assert len({usrp.get_time_last_pps().get_full_secs() for usrp in usrps}) == 2
    tddcal.set_common_time(usrps)
    air_times = [usrp.get_time_last_pps() for usrp in usrps]
    air.close()
    assert [time.get_frac_secs() for time in air_times] == [0, 0]
    assert min(time.get_full_secs() for time in air_times) > 1.7e9


class StallsOnce(gr.sync_block):
    """Stands still for 0.15 s of the air's time, and then notes how old its newest sample is."""

    def __init__(self, air):
        super().__init__("stalls_once", [np.complex64], None)
        self.air, self.origin, self.least_lag = air, None, np.inf

    def work(self, input_items, _):
        for tag in self.get_tags_in_window(0, 0, len(input_items[0]), pmt.intern("rx_time")):
            stalls = self.origin is None
            self.origin = sum(pmt.to_python(tag.value)) - tag.offset / 1e6
            if stalls:
                wait_until(lambda: self.air.seconds() > self.origin + 0.15)
        read = self.nitems_read(0) + len(input_items[0])
        self.least_lag = min(self.least_lag, self.air.seconds() - self.origin - read / 1e6)
        return len(input_items[0])


def test_a_host_that_fell_behind_catches_up():
    plan = make_plan("radio", **QUIET | {"sample_rate": 1e6})
    with closing(tddcal.VirtualAir(plan.scenario, elastic=False)) as air:
        (radio,) = ready_radios(plan, [(air.device(0), 1)])
        top, stalled = gr.top_block(), StallsOnce(air)
        top.connect(radio.source, stalled)
        top.start()
        try:
            wait_until(lambda: stalled.least_lag < 0.005)
        finally:
            top.stop()
            top.wait()
