# SPDX-License-Identifier: GPL-3.0-or-later
"""What a wideband network adds to each host: the fronthaul, and packets over UDP."""

from typing import Any, NamedTuple

from gnuradio import gr, network, pdu

from ... import _native
from ...blocks.access_point import mutes_unlocked
from ...design.modulation import modulation_of
from ...errors import InputError
from ...plan import Plan
from ..radio.stations import ApStation
from ..radio.wideband import WidebandUe
from .fronthaul import wideband_ap_link, wideband_tracker_link

_LOOPBACK = "127.0.0.1"
_LONGEST_DATAGRAM = 65535  # so that one which is too long is refused, and not cut
_GRID_LENGTH = "tdd_grid_length"


class UdpPorts(NamedTuple):
    """On loopback. At the tracker, UE k has the ports k higher."""

    listen: int | None = None
    send: int | None = None


NO_UDP = UdpPorts()


class _Packets:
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

    def status(self) -> dict[str, int]:
        received = self._decoder.figures()
        return {
            "accepted_packets": self._encoder.accepted_packets(),
            "dropped_packets": self._encoder.dropped_packets(),
            "refused_packets": self._encoder.refused_packets(),
            "received_packets": received.packets,
            "lost_packets": received.lost,
        }


class ApHost:
    def __init__(self, top: gr.top_block, station: ApStation, link: wideband_ap_link) -> None:
        self._station, self._link = station, link
        grids = pdu.pdu_to_tagged_stream(gr.types.complex_t, _GRID_LENGTH)
        top.msg_connect(link, "downlink", grids, "pdus")
        top.connect(grids, station.block)
        for port in ("estimates", "uplink"):
            top.msg_connect(station.block, port, link, port)

    def status(self) -> dict[str, Any]:
        plan = self._station.plan
        seconds = max(self._station.aligner.slots(), 1) * plan.slot_samples / plan.sample_rate
        return {
            "late_grids": self._station.block.core.corrector.late_grids(),
            "fronthaul_down_bps": 8 * self._link.bytes_down / seconds,
            "fronthaul_up_bps": 8 * self._link.bytes_up / seconds,
        }


class UeHost:
    def __init__(self, top: gr.top_block, station: WidebandUe, ports: UdpPorts) -> None:
        grids = station.modulator, station.demodulator
        self.status = _Packets(top, station.plan, station.ue, True, ports, grids).status


class CentralHost:
    def __init__(
        self,
        top: gr.top_block,
        plan: Plan,
        tracker: _native.tracker,
        link: wideband_tracker_link,
        ports: UdpPorts,
    ) -> None:
        precoder = self._precoder = _native.joint_precoder(plan, False, False, mutes_unlocked(plan))
        combiner = _native.joint_combiner(plan, False)
        top.msg_connect(tracker, "corrections", precoder, "corrections")
        top.msg_connect(link, "estimates", precoder, "estimates")
        top.msg_connect(link, "uplink", combiner, "uplink")
        for ap in range(plan.aps):
            slots = pdu.tagged_stream_to_pdu(gr.types.complex_t, _GRID_LENGTH)
            top.connect((precoder, ap), slots)
            top.msg_connect(slots, "pdus", link, "downlink")
        self._ues = [
            _Packets(top, plan, ue, False, ports, ((precoder, ue), (combiner, ue)))
            for ue in range(plan.ues)
        ]

    def status(self) -> dict[str, Any]:
        return {
            "serving_aps": self._precoder.serving_aps(),
            "served_ues": self._precoder.served_ues(),
            "ues": [each.status() for each in self._ues],
        }
