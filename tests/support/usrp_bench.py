# SPDX-License-Identifier: GPL-3.0-or-later
"""Two virtual USRPs behind the stock gr-uhd blocks, with nothing of ours in between."""

import math

import numpy as np
from helpers import make_plan, source_of, tag, tags_of

import pmt
from gnuradio import blocks, gr, tddcal, uhd
from gnuradio.tddcal import _native
from gnuradio.tddcal.running.radio.interface import LENGTH_TAG
from gnuradio.tddcal.running.radio.usrp import continuous_tuning

RATE = 100_000
QUIET = {"s100": None, "reference_ppm": 0, "wander_hz": 0, "link_snr_db": 60, "sample_rate": RATE}
LINK = 0.1  # what one radio receives of what the other sends


class UsrpBench:
    """Radios 0 and 1 listen, and send what they are given. Times are in samples.

    The air stands still unless a method here moves it, so every run meets the same noise.
    """

    def __init__(self, world=None, antennas=1, stream_args="", address="", **fields):
        self.plan = make_plan(
            "radio", world=world or {}, antennas=antennas, first_slot=100, **{**QUIET, **fields}
        )
        self.air = tddcal.VirtualAir(self.plan.scenario, speed=10, held=True)
        self.rate = self.plan.sample_rate
        streams = uhd.stream_args("fc32", args=stream_args, channels=list(range(antennas)))
        devices = [f"{self.air.device(radio)},{address}" for radio in (0, 1)]
        self.sources = [uhd.usrp_source(device, streams) for device in devices]
        self.sinks = [uhd.usrp_sink(device, streams, LENGTH_TAG) for device in devices]
        self._top, self._heard = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
        for source, heard in zip(self.sources, self._heard, strict=True):
            self._top.connect(source, heard)
            for channel in range(1, antennas):
                self._top.connect((source, channel), blocks.null_sink(gr.sizeof_gr_complex))
        for block in (*self.sources, *self.sinks):
            block.set_center_freq(continuous_tuning(2.4e9))
        self._running = False
        self._subscribers = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.let_run()
        self._top.stop()
        self._top.wait()
        self.air.close()
        for each in self._subscribers:
            self.sinks[0].message_port_unsub(
                pmt.intern("async_msgs"), pmt.cons(each.alias_pmt(), pmt.intern("in"))
            )

    def let_run(self):
        """For a call that itself waits for the radios' time."""
        self.air.run_until(math.inf, 0)

    def run_until(self, condition):
        """Returns the condition's value once it is true."""
        start = self.air.seconds()
        for step in range(600):
            self.air.run_until(start + 0.005 * step)
            if value := condition():
                return value
        raise AssertionError("the condition did not come true in 3 s of the air")

    def listen(self):
        if not self._running:
            self._running = True
            self._top.start()
            self.run_until(lambda: self.stamps(0) and self.stamps(1))

    def now(self, radio=0):
        return round(self.sources[radio].get_time_now().get_real_secs() * self.rate)

    def wait_for(self, time, radio=0):
        self.run_until(lambda: self.now(radio) > time)

    def burst_tags(self, offset, time, length):
        seconds, fraction = divmod(time / self.rate, 1)
        stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
        return [tag(offset, "tx_time", stamp), tag(offset, LENGTH_TAG, pmt.from_long(length))]

    def send(self, samples, radio=0):
        """Returns the time of the burst."""
        self.listen()
        time, top = self.now(radio) + round(0.05 * self.rate), gr.top_block()
        top.connect(
            source_of(np.reshape(samples, (-1, 1)), self.burst_tags(0, time, len(samples))),
            self.sinks[radio],
        )
        top.run()
        return time

    def send_late(self, samples, late):
        """Returns the time of a burst that starts `late` samples ago, and the sink's reports."""
        self.listen()
        time, top, reports = self.now() - late, gr.top_block(), _native.mailbox(self.plan)
        top.connect(
            source_of(np.reshape(samples, (-1, 1)), self.burst_tags(0, time, len(samples))),
            self.sinks[0],
        )
        top.msg_connect(self.sinks[0], "async_msgs", reports, "in")
        top.run()
        self._subscribers.append(reports)  # the sink goes on reporting to it
        return time, reports

    def stamps(self, radio):
        """Each `rx_time` tag's offset and time."""
        return [
            (offset, whole * self.rate + part * self.rate)
            for offset, (whole, part) in tags_of(self._heard[radio], "rx_time")
        ]

    def received(self, radio):
        return self._heard[radio].nitems_read(0)

    def heard(self, time, count, radio=1):
        self.listen()
        offset, stamp = [each for each in self.stamps(radio) if each[1] <= time][-1]
        first = offset + round(time - stamp)
        self.run_until(lambda: self.received(radio) >= first + count)
        return np.array(self._heard[radio].data()[first : first + count])

    def echo(self, samples, count=None):
        """What radio 1 hears of a burst from radio 0, from its time stamp on."""
        return self.heard(self.send(samples), count or len(samples))
