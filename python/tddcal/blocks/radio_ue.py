# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole wideband UE."""

from .. import _native
from ..design import BasePlan
from ..scenario.wideband import period_of
from .front_end import front_end
from .hier_block import LOCKSTEP_PATIENCE, hier_block
from .streams import signature, vector_size


class radio_ue(hier_block):
    """One wideband UE in real time, between a USRP source and a USRP sink.

    Inputs: its uplink resource grid, and the source's samples.
    Outputs: bursts for the sink, whose length tag must be `tdd_burst_length`; and its downlink
    grid, equalised, with `tdd_slot` where a slot starts.
    Messages: `async_msgs` takes the sink's. `sent` tells a `grid_monitor` which data went into
    which slot. Connect `command` to the source's port of that name, and the UE controls its receive
    gain unless the scenario fixes it. Whatever comes to `corrections` is ignored.

    It needs no connection to the network, and finds its time, carrier and timing advance from the
    air. It sends only its SRS until it has been served.

    Args:
        plan: The network's wideband plan. It reads neither the APs' schedule nor any change.
        ue: Which UE this is, from 0.
        lockstep: For a `simulated_air`, which holds the radios. The samples in and out are then
            whole slots, and it needs no `async_msgs`.
        wait_for_data: In lockstep, each period waits until the grid fills it. Otherwise it takes
            the whole symbols that are there.

    Attributes:
        modulator: Its `ue_modulator`.
        demodulator: Its `ue_demodulator`, which knows whether it is locked.
        aligner: Its `slot_aligner`; like the next, not in lockstep.
        former: Its `burst_former`.
    """

    def __init__(
        self, plan: BasePlan, ue: int, lockstep: bool = False, wait_for_data: bool = True
    ) -> None:
        plan = plan._for_radios()
        period_of(plan.design)
        ports = signature(vector_size(1), vector_size(1))
        super().__init__("radio_ue", ports, ports)
        clock, receiving, sending = None, [], []
        if not lockstep:
            clock, self.aligner, self.former = front_end(plan, -1, ue)
            receiving, sending = [self.aligner], [self.former]
        self.modulator = _native.ue_modulator(plan, ue, clock, wait_for_data, LOCKSTEP_PATIENCE)
        self.demodulator = _native.ue_demodulator(plan, ue)
        self.connect((self, 0), self.modulator, *sending, (self, 0))
        self.connect((self, 1), *receiving, self.demodulator, (self, 1))
        self.msg_connect(self.demodulator, "lock", self.modulator, "lock")
        self._take("corrections")
        self._take("async_msgs", *sending)
        self._give("command", *receiving)
        self._give("sent", self.modulator)
