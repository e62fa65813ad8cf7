# SPDX-License-Identifier: GPL-3.0-or-later
"""A wideband network's packets, in and out over UDP."""

from typing import Any, NamedTuple

from gnuradio import gr, network

from ... import _native
from ...design.modulation import modulation_of
from ...errors import InputError
from ...plan import Plan
from .status import PacketCounts

_LOOPBACK = "127.0.0.1"
_LONGEST_DATAGRAM = 65535  # so that one which is too long is refused, and not cut


class UdpPorts(NamedTuple):
    """On loopback. At the tracker, UE k has the ports k higher."""

    listen: int | None = None
    send: int | None = None


NO_UDP = UdpPorts()


class Packets:
    """One end of one UE's link."""

    def __init__(
        self,
        top: gr.top_block,
        plan: Plan,
        ue: int,
        at_ue: bool,
        ports: UdpPorts,
        grids: tuple[Any, Any],
    ) -> None:
        s, offset = plan.scenario, 0 if at_ue else ue
        fill = s.packet_bytes if s.traffic == "packets" else 0
        self._encoder = _native.packet_encoder(
            plan, ue, modulation_of(plan, ue, at_ue), fill_bytes=fill
        )
        self._decoder = _native.packet_decoder(plan, ue, modulation_of(plan, ue, not at_ue))
        top.connect(self._encoder, grids[0])
        top.connect(grids[1], self._decoder)
        if ports.listen is not None:
            source = self._socket("--udp-in", "UDP_SERVER", ports.listen + offset)
            top.msg_connect(source, "pdus", self._encoder, "pdus")
        if ports.send is not None:
            sink = self._socket("--udp-out", "UDP_CLIENT", ports.send + offset)
            top.msg_connect(self._decoder, "pdus", sink, "pdus")

    @staticmethod
    def _socket(flag: str, kind: str, port: int) -> gr.basic_block:
        if not 0 < port < 2**16:
            raise InputError(f"{flag}: there is no port {port}")
        try:
            return network.socket_pdu(kind, _LOOPBACK, str(port), _LONGEST_DATAGRAM)
        except RuntimeError as error:
            raise InputError(f"{flag}: port {port}: {error}") from None

    def status(self) -> PacketCounts:
        received = self._decoder.figures()
        return PacketCounts(
            accepted_packets=self._encoder.accepted_packets(),
            dropped_packets=self._encoder.dropped_packets(),
            refused_packets=self._encoder.refused_packets(),
            received_packets=received.packets,
            lost_packets=received.lost,
        )
