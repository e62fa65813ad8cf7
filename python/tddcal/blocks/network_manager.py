# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinator as a block."""

import pmt

from .._native import manager_block
from ..design import BasePlan
from ..errors import RunError
from .coordination.coordinator import Change, Coordinator
from .plan_messages import plan_to_pmt

_PLANS = pmt.intern("plans")


class network_manager(manager_block):
    """Sits between the extractors and the tracker, and keeps the plan fit for the network.

    It chooses the graph from the links that the APs measure, learns the channels from the
    soundings, and plans anew when an AP is cut off or joins. The change reaches every block that
    was given the same plan, and port `plans` gives it to a `tracker_link` for the other hosts.

    Args:
        plan: The network's plan.
        lockstep: The tracker waits for its planning; otherwise the reports pass at once.
            Unset, it is on unless the plan's blocks run on radios.
    """

    def __init__(self, plan: BasePlan, lockstep: bool | None = None) -> None:
        super().__init__("network_manager", plan)
        self._plan, self._given_lockstep = plan, lockstep
        self._begin()
        self.message_port_register_out(_PLANS)

    def _begin(self) -> None:
        """Each run begins with no soundings, on the first plan."""
        self.changes = 0
        given = self._given_lockstep
        lockstep = self._plan._lockstep() if given is None else given
        self._coordinator = Coordinator(self._plan, lockstep)
        self._follow(self._coordinator.watch, lockstep)

    @property
    def latest(self) -> Change:
        """The newest plan, and the slot from which it holds."""
        return self._coordinator.latest

    def _review(self) -> None:
        try:
            change = None if self.error() else self._coordinator.follow_news()
        except RunError as error:  # of a user's schedule; the plan in force goes on
            change = None
            self._set_error(str(error))
        while self.error() and self._coordinator.watch.take_news():
            pass
        if change:
            self.changes += 1
            self.message_port_pub(_PLANS, plan_to_pmt(change.plan.schedule, change.slot))
