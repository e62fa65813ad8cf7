# SPDX-License-Identifier: GPL-3.0-or-later
"""An IP interface for a flowgraph of one's own."""

import weakref
from ipaddress import ip_network

import pmt

from ... import _native
from ...blocks.hier_block import hier_block
from ...blocks.streams import signature
from ...design import BasePlan
from ...errors import InputError, RunError, warn
from .ip_blocks import ip_block, ip_router, ip_terminal, link_port
from .ip_routes import Member
from .tun import Tun


class _link_follower(_native.message_block):
    """Has the routes follow the links' statuses."""

    def __init__(self, plan: BasePlan, ip: ip_block, ues: int) -> None:
        super().__init__("link_follower", plan)
        self._ip, self._members = ip, [Member(is_present=False)] * ues
        self._slot_seconds, self._slots = plan.design.slot_seconds, 0
        self._listen("status", "_take")

    def _take(self, message: pmt.pmt_base) -> None:
        link = pmt.to_python(message)
        self._members[link["ue"]] = Member(link["up"], [*map(ip_network, link["pinned"])])
        self._slots = max(self._slots, link["slots"])
        try:
            self._ip.update(self._slots * self._slot_seconds, self._members)
        except RunError as error:
            warn(str(error).removeprefix("--tun: "))


class ip_interface(hier_block):
    """A network interface of this computer, whose IP packets cross the `packet_link`s.

    At the central node it routes among all UEs, as `tracker --tun` does. The interface outlives
    the flowgraph, and may be moved into a network namespace.

    Messages: `pdus` and `status` take those of a link, and `pdus` gives it its packets. With
    several links, UE k's ports are `pdusk` and `statusk`.

    Args:
        plan: A wideband plan.
        name: The interface's. Without root it must exist already, and be this user's.
        address: Such as `10.77.0.1/24`, or several with spaces between. With one, the interface
            is brought up. Empty leaves it as it is.
        at_ue: Whether this is a UE's, or the central node's.
    """

    def __init__(self, plan: BasePlan, name: str, address: str = "", at_ue: bool = False) -> None:
        super().__init__("ip_interface", signature(), signature())
        try:
            tun = Tun(name, address.split())
        except InputError as error:
            cause = str(error).replace("--tun-address:", "address:").replace("--tun:", "name:")
            raise InputError(cause) from None
        ip = ip_terminal(plan, tun) if at_ue else ip_router(plan, tun)
        weakref.finalize(ip, tun.close)
        follower, links = _link_follower(plan, ip, plan.ues), 1 if at_ue else plan.ues
        for index in range(links):
            number = str(index) if links > 1 else ""  # as Companion names them
            self._take(f"pdus{number}", ip, inner=link_port(index))
            self._give(f"pdus{number}", ip, inner=link_port(index))
            self._take(f"status{number}", follower, inner="status")
