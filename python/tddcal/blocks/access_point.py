# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole AP."""

from gnuradio import gr

from .. import _native
from ..design import BasePlan
from .streams import signature, vector_size


class access_point(gr.hier_block2):
    """One AP, from the UEs' data to its antennas and back.

    Inputs: the downlink data (vectors of UEs), and what the antennas receive.
    Outputs: what the antennas send and, with `uplink`, the uplink data (vectors of antennas).
    Messages: `measurements` go to the tracker, and its `corrections` come back; `applied` tells
    what the corrector did.

    With a radio's `clock` it runs in real time, and otherwise in lockstep. A `probe` replaces the
    data with the pattern that `gain_meter` measures.
    """

    def __init__(
        self,
        plan: BasePlan,
        ap: int,
        uplink: bool = True,
        clock: _native.radio_clock | None = None,
        probe: bool = False,
    ) -> None:
        antennas = vector_size(plan.antennas)
        outputs = [antennas, antennas] if uplink else [antennas]
        super().__init__(
            "access_point", signature(vector_size(plan.ues), antennas), signature(*outputs)
        )
        self.message_port_register_hier_in("corrections")
        self.message_port_register_hier_out("measurements")
        self.message_port_register_hier_out("applied")

        lockstep = clock is None
        mute = plan.scenario.mute_unlocked and plan.scenario.tracker != "off"
        self.framer = _native.framer(plan, ap, tags=False, clock=clock)
        self.precoder = _native.precoder(plan, ap, lockstep, unit_beams=probe or not lockstep)
        self.corrector = _native.phase_corrector(plan, ap, lockstep, mute)
        self.inserter = _native.pilot_inserter(plan, ap)
        self.receiver = _native.slot_receiver(plan, ap)

        framing = [self.framer, _native.gain_probe(plan, ap)] if probe else [self.framer]
        self.connect((self, 0), *framing, self.precoder, self.corrector, self.inserter, (self, 0))
        self.connect((self, 1), self.receiver)
        if uplink:
            self.connect(self.receiver, (self, 1))
        self.msg_connect(self.receiver, "estimates", self.precoder, "estimates")
        self.msg_connect(self.receiver, "measurements", self, "measurements")
        self.msg_connect(self.corrector, "applied", self, "applied")
        self.msg_connect(self, "corrections", self.corrector, "corrections")
