# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets in and out as UDP datagrams, on loopback."""

import socket
import struct

import pmt
from gnuradio import gr, network

from ... import _native
from ...design import BasePlan
from ...errors import InputError
from .reading_block import reading_block

_LOOPBACK = "127.0.0.1"
_LONGEST_DATAGRAM = 65535  # so that one which is too long is refused, and not cut
_BUFFER_BYTES = 2**22  # a link's queue of full packets; Linux cuts it to net.core.rmem_max
_SO_MEMINFO = 55  # from Linux's socket.h; the ninth of its numbers counts the drops
_MEMINFO = struct.Struct("9I")
_PDUS = pmt.intern("pdus")


def _checked(flag: str, port: int) -> int:
    if not 0 < port < 2**16:
        raise InputError(f"{flag}: there is no port {port}")
    return port


class udp_source(reading_block):
    """Gives each datagram on port `pdus`. Unlike the stock block's, its socket has room for a
    burst, and what overflows it all the same is counted."""

    def __init__(self, plan: BasePlan, port: int, buffer_bytes: int = _BUFFER_BYTES) -> None:
        address = (_LOOPBACK, _checked("--udp-in", port))
        opened = socket.socket(type=socket.SOCK_DGRAM)
        super().__init__("udp_source", plan, opened.fileno())
        self.message_port_register_out(_PDUS)
        self._socket = opened
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, buffer_bytes)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise InputError(f"--udp-in: port {port}: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()

    def _read(self) -> None:
        self.message_port_pub(_PDUS, _native.pdu_of(self._socket.recv(_LONGEST_DATAGRAM)))

    def overflows(self) -> int:
        """Datagrams that found the socket full."""
        numbers = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
        return int(_MEMINFO.unpack(numbers)[-1])


def udp_sink(port: int) -> gr.basic_block:
    number = str(_checked("--udp-out", port))
    try:
        return network.socket_pdu("UDP_CLIENT", _LOOPBACK, number, _LONGEST_DATAGRAM)
    except RuntimeError as error:
        raise InputError(f"--udp-out: port {port}: {error}") from None
