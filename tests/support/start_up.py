# SPDX-License-Identifier: GPL-3.0-or-later
"""What is heard while a network starts, to show that a seed still gives its hard case."""

import numpy as np

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal.blocks.hier_block import release
from gnuradio.tddcal.blocks.messages import CORRECTION_FIELDS, REPORT_FIELDS, from_pmt
from gnuradio.tddcal.blocks.streams import qpsk_source


def _stored(store, fields):
    messages = (from_pmt(store.get_message(each), fields) for each in range(store.num_messages()))
    return sorted(messages, key=lambda message: message["slot"])


class StartUp:
    """The first slots of a simulation, with the APs' `reports` and the tracker's `corrections`."""

    def __init__(self, preset, slots, **fields):
        plan = self.plan = tddcal.Plan(tddcal.load_scenario(preset, **fields))
        top, reports, corrections = gr.top_block(), blocks.message_debug(), blocks.message_debug()
        if preset == "nr":
            network, ports = tddcal.wideband_network(plan, slots), plan.ues
        else:
            network, ports = tddcal.simulated_network(plan, slots), 1
            top.connect((network, 1), blocks.null_sink(gr.sizeof_float * plan.aps))
        for port in range(ports):
            top.connect(qpsk_source(1, port), (network, port))
            top.connect((network, port), blocks.null_sink(gr.sizeof_gr_complex))
        for ap in network.aps:
            network.msg_connect(ap, "measurements", reports, "store")
        network.msg_connect(network.central, "corrections", corrections, "store")
        top.run()
        release(*network.aps, network.central)
        self.reports = _stored(reports, REPORT_FIELDS)
        self.corrections = _stored(corrections, CORRECTION_FIELDS)

    def pilots(self):
        """The slot, sender, receiver and delay of each that was heard, in its place or astray."""
        for report in self.reports:
            for prefix in ("", "astray_"):
                senders, delays = (report.get(prefix + name, []) for name in ("tx", "delay"))
                for tx, delay in zip(senders, delays, strict=True):
                    yield report["slot"], tx, report["rx"], delay

    def frames_heard_one_way(self):
        """The longest that any link waited for its second direction."""
        first = {}
        for slot, tx, rx, _ in self.pilots():
            first.setdefault((tx, rx), slot)
        waits = [first[rx, tx] - slot for (tx, rx), slot in first.items() if (rx, tx) in first]
        return max(waits) / self.plan.frame_slots

    def round_trip_error(self):
        """The most that half a round trip differed from the front ends' delay, before that was
        found. It is within the margin unless a clock jumped between the two directions."""
        found = next(each for each in self.corrections if any(each["front_end_delay"]))
        latest, halves = {}, []
        for slot, tx, rx, delay in self.pilots():
            latest[tx, rx] = delay
            if slot < found["slot"] and (rx, tx) in latest:
                halves.append((delay + latest[rx, tx]) / 2)
        return np.abs(np.subtract(halves, np.mean(found["front_end_delay"]))).max()

    def timing_errors(self):
        """(slots, APs), as the tracker took them to be once it had found the front ends."""
        found = [each for each in self.corrections if any(each["front_end_delay"])]
        return np.array([each["timing"] for each in found])
