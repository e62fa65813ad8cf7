# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband AP's two blocks, behind the ports of an `access_point`."""

from gnuradio import gr

from .. import _native
from ..design import BasePlan
from .access_point import mutes_unlocked
from .streams import signature, vector_size


class wideband_access_point(gr.hier_block2):
    """Its data is its output of the `joint_precoder`, and it has two more ports for messages:
    `estimates` go to that, and `uplink` to the `joint_combiner`."""

    inputs = ()
    outputs = ("measurements", "applied", "estimates", "uplink")

    def __init__(self, plan: BasePlan, ap: int, clock: _native.radio_clock) -> None:
        antennas, mute = vector_size(plan.antennas), mutes_unlocked(plan)
        super().__init__(
            "wideband_access_point", signature(vector_size(1), antennas), signature(antennas)
        )
        self.corrector = _native.ap_modulator(plan, ap, clock, mute)
        self.receiver = _native.ap_demodulator(plan, ap, False, mute)
        self.connect((self, 0), self.corrector, self)
        self.connect((self, 1), self.receiver)
        self.message_port_register_hier_in("corrections")
        for block in (self.corrector, self.receiver):
            self.msg_connect(self, "corrections", block, "corrections")
        for port in self.outputs:
            self.message_port_register_hier_out(port)
            self.msg_connect(self.corrector if port == "applied" else self.receiver, port, self, port)
