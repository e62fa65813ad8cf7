# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole AP."""

import itertools
from collections.abc import Sequence

from gnuradio import gr

from .. import _native
from ..design import BasePlan
from ..errors import InputError
from .hier_block import hier_block
from .streams import signature, vector_size


def mutes_unlocked(plan: BasePlan) -> bool:
    return plan.design.mute_unlocked and plan.design.tracker != "off"


def share_estimates(top: gr.hier_block2, plan: BasePlan, aps: Sequence[gr.hier_block2]) -> None:
    """Joint narrowband beams need every AP's channel estimates at every other."""
    if plan.design.precoder == "joint" and not plan.design.waveform.has_grids:
        for one, other in itertools.permutations(aps, 2):
            top.msg_connect(one, "estimates", other, "other_estimates")


class access_point(hier_block):
    """One AP, from the UEs' data to its antennas and back.

    Inputs: the downlink data (vectors of UEs), and what the antennas receive.
    Outputs: what the antennas send and, with `uplink`, the uplink data (vectors of antennas).
    Messages: `measurements` go to the tracker, and its `corrections` come back; `applied` tells
    what the corrector did. For joint beams, its `estimates` go to all others' `other_estimates`.

    Args:
        plan: The network's plan.
        ap: Which AP this is, from 0.
        uplink: Whether to give the uplink data.
        clock: A radio's, to run in real time; None runs in lockstep.
        probe: Send the gain check's pattern in place of the data.
    """

    def __init__(
        self,
        plan: BasePlan,
        ap: int,
        uplink: bool = True,
        clock: _native.radio_clock | None = None,
        probe: bool = False,
    ) -> None:
        if plan.design.waveform.has_grids:
            raise InputError("plan: it is wideband, and needs the wideband blocks")
        antennas = vector_size(plan.antennas)
        outputs = [antennas, antennas] if uplink else [antennas]
        super().__init__(
            "access_point", signature(vector_size(plan.ues), antennas), signature(*outputs)
        )

        lockstep = clock is None
        mute = mutes_unlocked(plan)
        self.framer = _native.framer(plan, ap, tags=False, clock=clock)
        self.precoder = _native.precoder(
            plan, ap, lockstep, probe or not lockstep, mute_unlocked=mute
        )
        self.corrector = _native.phase_corrector(plan, ap, lockstep, mute)
        self.inserter = _native.pilot_inserter(plan, ap)
        self.receiver = _native.slot_receiver(plan, ap)

        framing = [self.framer, _native.gain_probe(plan, ap)] if probe else [self.framer]
        self.connect((self, 0), *framing, self.precoder, self.corrector, self.inserter, (self, 0))
        self.connect((self, 1), self.receiver)
        if uplink:
            self.connect(self.receiver, (self, 1))
        self.msg_connect(self.receiver, "estimates", self.precoder, "estimates")
        joint = [self.precoder] if plan.design.precoder == "joint" else []
        self._take("corrections", self.corrector, *joint)
        self._take("other_estimates", self.precoder, inner="estimates")
        self._give("measurements", self.receiver)
        self._give("estimates", self.receiver)
        self._give("applied", self.corrector)
