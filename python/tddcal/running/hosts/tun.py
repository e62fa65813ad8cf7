# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets in and out through an IP interface."""

import re
import threading
import time
from functools import partial

import pmt
from gnuradio import gr, network

from ... import _native
from ...design import BasePlan
from ...errors import InputError, excerpt
from .ip_routes import HEAD_BYTES, IpRoutes

_MTU = 1500  # Ethernet's, so that packets cross a wired network as they are
_PDUS = pmt.intern("pdus")


def tun_interface(name: str) -> gr.basic_block:
    """It has no address and is down. Unless it was there before, it goes with the block."""
    if not re.fullmatch(r"\w[\w.-]{0,14}", name, re.ASCII):
        raise InputError(f"--tun: {excerpt(name)} is not a name of 1 to 15 letters and digits")
    try:
        return network.tuntap_pdu(name, _MTU, True)
    except RuntimeError:
        raise InputError(
            f"--tun: cannot open {name}. It must not be in use; and without root, make it first"
            f" with `sudo ip tuntap add {name} mode tun user $USER`"
        ) from None


def ue_port(ue: int) -> str:
    return f"ue{ue}"


class ip_router(_native.message_block):
    """Between an interface, on the ports `pdus`, and each UE's link, on its `ue_port`."""

    def __init__(self, plan: BasePlan) -> None:
        super().__init__("ip_router", plan)
        self._routes: IpRoutes[pmt.pmt_base] = IpRoutes(plan.ues)
        self._lock = threading.Lock()
        self._ports = [pmt.intern(ue_port(ue)) for ue in range(plan.ues)]
        for port in (_PDUS, *self._ports):
            self.message_port_register_out(port)
        self._listen("pdus", "_send_down")
        for ue in range(plan.ues):
            setattr(self, f"_take_from_{ue}", partial(self._take_from, ue))
            self._listen(ue_port(ue), f"_take_from_{ue}")

    def _send_down(self, pdu: pmt.pmt_base) -> None:
        with self._lock:
            way = self._routes.downlink(_native.pdu_head(pdu, HEAD_BYTES), pdu, time.monotonic())
        if way.ue is not None:
            self.message_port_pub(self._ports[way.ue], pdu)
        if way.probe:
            for port in self._ports:
                self.message_port_pub(port, _native.pdu_of(way.probe))

    def _take_from(self, ue: int, pdu: pmt.pmt_base) -> None:
        with self._lock:
            passes, waited = self._routes.uplink(ue, _native.pdu_head(pdu, HEAD_BYTES))
        for each in waited:
            self.message_port_pub(self._ports[ue], each)
        if passes:
            self.message_port_pub(_PDUS, pdu)

    def unrouted(self) -> int:
        """Packets that were not IP, or for no UE, or more than it could take."""
        with self._lock:
            self._routes.expire(time.monotonic())
            return self._routes.unrouted + self.dropped_messages()
