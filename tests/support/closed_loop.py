# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop from its single blocks, with a place to tamper with what the APs hear."""

import numpy as np
from helpers import items_of, noise, source_of

from gnuradio import blocks, gr, tddcal
from gnuradio.tddcal import _native


class Tamper(gr.sync_block):
    def __init__(self, width, change):
        super().__init__("tamper", [(np.complex64, (width,))], [(np.complex64, (width,))])
        self._change = change

    def work(self, input_items, output_items):
        output_items[0][:] = input_items[0]
        self._change(self.nitems_read(0) + np.arange(len(input_items[0])), output_items[0])
        return len(output_items[0])


class ClosedLoop:
    """Ends when the data does. `tamper(sample numbers, items)` changes what AP 0 receives,
    and `corrector_gain` what its corrector gives."""

    def __init__(self, plan, symbols, chunk=None, buffer=None, tamper=None, corrector_gain=None):
        self.top, self.plan = gr.top_block(), plan
        self.data = source_of(noise(symbols, plan.ues))
        air, self.tracker = tddcal.simulated_air(plan), tddcal.tracker(plan)
        self.monitor, self.corrections = tddcal.phase_monitor(plan, 100), _native.mailbox(plan)
        self.sink, self.errors = blocks.vector_sink_c(plan.ues), blocks.vector_sink_f(plan.aps)
        uplink = blocks.vector_source_c(noise(101 * plan.ues, seed=1).tolist(), True, plan.ues)
        self.sources = [self.data, uplink]
        ue_tx, ue_rx = tddcal.ue_transmitter(plan), tddcal.ue_receiver(plan)
        self.top.connect(uplink, ue_tx, (air, plan.aps))
        self.top.connect((air, plan.aps), ue_rx, self.sink)
        self.top.connect((air, plan.aps + 1), self.monitor, self.errors)
        self.top.msg_connect(self.tracker, "corrections", self.monitor, "corrections")
        self.top.msg_connect(self.tracker, "corrections", self.corrections, "in")
        self.top.msg_connect(self.tracker, "corrections", air, "corrections")
        self._corrector_gain = corrector_gain
        self.blocks = [air, ue_tx, ue_rx, self.monitor]
        self._tamper = tamper and Tamper(plan.antennas, tamper)
        for ap in range(plan.aps):
            self._add_ap(air, ap)
        for block in self.blocks:
            if chunk:
                block.set_max_noutput_items(chunk)
            if buffer and block.output_signature().max_streams():
                block.set_min_output_buffer(0, buffer)

    def _add_ap(self, air, ap):
        kinds = (tddcal.framer, tddcal.precoder, tddcal.phase_corrector, tddcal.pilot_inserter)
        chain = [kind(self.plan, ap) for kind in kinds]
        estimator = tddcal.channel_estimator(self.plan, ap)
        extractor = tddcal.phase_extractor(self.plan, ap)
        faults = []
        if self._corrector_gain and ap == 0:
            faults = [blocks.multiply_const_cc(self._corrector_gain, self.plan.antennas)]
        self.top.connect(self.data, *chain[:3], *faults, chain[3], (air, ap))
        self.top.connect((air, ap), estimator)
        self.top.connect(
            (air, ap), *([self._tamper] if self._tamper and ap == 0 else []), extractor
        )
        self.top.msg_connect(estimator, "estimates", chain[1], "estimates")
        self.top.msg_connect(extractor, "measurements", self.tracker, "measurements")
        self.top.msg_connect(self.tracker, "corrections", chain[2], "corrections")
        self.blocks += [*chain, estimator, extractor]

    def run(self):
        """What the UEs received."""
        self.top.run()
        assert [block.error() for block in self.blocks if block.error()] == []
        return items_of(self.sink, self.plan.ues)

    @property
    def errors_deg(self):
        return np.reshape(self.errors.data(), (-1, self.plan.aps))
