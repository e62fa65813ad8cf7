# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole AP."""

import itertools
from collections.abc import Sequence

from gnuradio import gr

from .. import _native
from ..design import BasePlan
from ..errors import InputError
from .streams import signature, vector_size


def mutes_unlocked(plan: BasePlan) -> bool:
    return plan.scenario.mute_unlocked and plan.scenario.tracker != "off"


def share_estimates(top: gr.hier_block2, plan: BasePlan, aps: Sequence[gr.hier_block2]) -> None:
    """Joint narrowband beams need every AP's channel estimates at every other."""
    if plan.scenario.precoder == "joint" and not plan.scenario.period:
        for one, other in itertools.permutations(aps, 2):
            top.msg_connect(one, "estimates", other, "other_estimates")


class access_point(gr.hier_block2):
    """One AP, from the UEs' data to its antennas and back.

    Inputs: the downlink data (vectors of UEs), and what the antennas receive.
    Outputs: what the antennas send and, with `uplink`, the uplink data (vectors of antennas).
    Messages: `measurements` go to the tracker, and its `corrections` come back; `applied` tells
    what the corrector did. For joint beams, its `estimates` go to all others' `other_estimates`.

    With a radio's `clock` it runs in real time, and otherwise in lockstep. A `probe` replaces the
    data with the pattern that `gain_meter` measures.
    """

    inputs = ("other_estimates",)
    outputs = ("measurements", "applied", "estimates")

    def __init__(
        self,
        plan: BasePlan,
        ap: int,
        uplink: bool = True,
        clock: _native.radio_clock | None = None,
        probe: bool = False,
    ) -> None:
        if plan.scenario.period:
            raise InputError("plan: it is wideband, and needs the wideband blocks")
        antennas = vector_size(plan.antennas)
        outputs = [antennas, antennas] if uplink else [antennas]
        super().__init__(
            "access_point", signature(vector_size(plan.ues), antennas), signature(*outputs)
        )
        for port in ("corrections", *self.inputs):
            self.message_port_register_hier_in(port)
        for port in self.outputs:
            self.message_port_register_hier_out(port)

        lockstep = clock is None
        mute = mutes_unlocked(plan)
        self.framer = _native.framer(plan, ap, tags=False, clock=clock)
        self.precoder = _native.precoder(plan, ap, lockstep, probe or not lockstep, mute_unlocked=mute)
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
        self.msg_connect(self.receiver, "estimates", self, "estimates")
        self.msg_connect(self, "other_estimates", self.precoder, "estimates")
        if plan.scenario.precoder == "joint":
            self.msg_connect(self, "corrections", self.precoder, "corrections")
