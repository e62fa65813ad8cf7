# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks between an IP interface and the links. Each link is on the ports `link_port`."""

import math
import threading
import time
from collections.abc import Sequence
from functools import partial

import pmt

from ... import _native
from ...design import BasePlan
from .ip_packets import addresses_of, fragments, is_probe, probe_answer, too_big
from .ip_routes import Interface, IpRoutes, Member
from .reading_block import reading_block
from .tun import Tun

_LOOK_SECONDS = 1  # between two looks at the interface's addresses


def link_port(index: int) -> str:
    return f"link{index}"


class ip_block(reading_block):
    def __init__(self, name: str, plan: BasePlan, tun: Tun, links: int) -> None:
        super().__init__(name, plan, tun.fileno())
        self._tun, self._looked_at = tun, -math.inf
        self._own: list[Interface] = []
        self._ports = [pmt.intern(link_port(index)) for index in range(links)]
        for index, port in enumerate(self._ports):
            self.message_port_register_out(port)
            setattr(self, f"_take_{index}", partial(self._take, index))
            self._listen(link_port(index), f"_take_{index}")

    def _from_interface(self, packet: bytes) -> None:
        raise NotImplementedError

    def _from_link(self, index: int, packet: bytes) -> None:
        raise NotImplementedError

    def _send(self, index: int, packet: bytes) -> None:
        self.message_port_pub(self._ports[index], _native.pdu_of(packet))

    def _take(self, index: int, pdu: pmt.pmt_base) -> None:
        self._from_link(index, _native.pdu_head(pdu, _native.largest_packet))

    def _read(self) -> None:
        if not (packet := self._tun.read()):
            return
        pieces, mtu = None, _native.largest_packet
        if len(packet) > mtu and not (pieces := fragments(packet, mtu)):
            self._answer_too_big(packet, mtu)
        for each in pieces or [packet]:  # a link counts one that is too long as refused
            self._from_interface(each)

    def _answer_too_big(self, packet: bytes, mtu: int) -> None:
        if answer := too_big(packet, mtu):
            self._tun.write(answer)

    def update(self, now: float, members: Sequence[Member]) -> None:
        """Call it often, with the radios' time. Raises RunError once the interface is deleted."""
        self._tun.present_name()
        if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
            self._own, self._looked_at = self._tun.addresses(), time.monotonic()


class ip_terminal(ip_block):
    """A UE's. It answers the probes for its addresses itself, whatever its firewall does."""

    def __init__(self, plan: BasePlan, tun: Tun) -> None:
        super().__init__("ip_terminal", plan, tun, links=1)

    def _from_interface(self, packet: bytes) -> None:
        self._send(0, packet)

    def _from_link(self, index: int, packet: bytes) -> None:
        found = addresses_of(packet)
        if found and is_probe(packet, found) and self._has(found.destination):
            self._send(0, probe_answer(found.swapped()))
        else:
            self._tun.write(packet)

    def _has(self, address: bytes) -> bool:
        return any(each.ip.packed == address for each in self._own)


class ip_router(ip_block):
    """The tracker's."""

    def __init__(self, plan: BasePlan, tun: Tun) -> None:
        super().__init__("ip_router", plan, tun, plan.ues)
        self._routes, self._lock = IpRoutes(plan.ues, self._send), threading.Lock()

    def _from_interface(self, packet: bytes) -> None:
        with self._lock:
            self._routes.downlink(packet)

    def _from_link(self, index: int, packet: bytes) -> None:
        with self._lock:
            passes = self._routes.uplink(index, packet)
        if passes:
            self._tun.write(packet)

    def update(self, now: float, members: Sequence[Member]) -> None:
        super().update(now, members)
        with self._lock:
            self._routes.update(now, members, self._own)

    def unrouted(self) -> int:
        """Packets that were not IP, or for no UE, or more than it could take."""
        return self._routes.unrouted + self.dropped_messages()

    def spoofed(self) -> list[int]:
        """Each UE's packets whose source was another's."""
        return list(self._routes.spoofed)
