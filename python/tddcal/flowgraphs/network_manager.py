# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator as a block."""

import pmt
from gnuradio import gr

from ..coordination.coordinator import Change, Coordinator
from ..messages import from_pmt
from ..plan import Plan

_PORT = pmt.intern("measurements")


class network_manager(gr.basic_block):
    """Sits between the extractors and the tracker, and keeps the plan fit for the network.

    It learns the channels from the soundings, and plans anew when an AP or a link dies or an AP
    joins. The change reaches every block that was given the same plan.
    """

    def __init__(self, plan: Plan, lockstep: bool = True) -> None:
        super().__init__("network_manager", None, None)
        self.changes = 0
        self._coordinator = Coordinator(plan, lockstep)
        self._dropped = 0
        self.message_port_register_in(_PORT)
        self.message_port_register_out(_PORT)
        self.set_msg_handler(_PORT, self._take)

    @property
    def latest(self) -> Change:
        """The newest plan, and the slot from which it holds."""
        return self._coordinator.latest

    def dropped_messages(self) -> int:
        return self._dropped

    def on_change(self, change: Change) -> None:
        """Called for each new plan; replace it to pass the plan on."""

    def _take(self, message: pmt.pmt_base) -> None:
        try:
            change = self._coordinator.observe(from_pmt(message, ("slot", "rx", "tx", "sounding")))
        except ValueError:
            self._dropped += 1
            return
        if change:
            self.changes += 1
            self.on_change(change)
        self.message_port_pub(_PORT, message)
