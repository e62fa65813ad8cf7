# SPDX-License-Identifier: GPL-3.0-or-later
"""A host's ends of the links, and where their packets come from and go."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gnuradio import gr

from ...blocks.packet_link import packet_link
from ...errors import InputError
from ...plan import Plan
from ..wideband.traffic import Quality, link_end
from .status import PacketCounts
from .udp import udp_sink, udp_source


class PacketPorts(NamedTuple):
    """UDP ports on loopback. At the tracker, UE k has the ports k higher."""

    udp_in: int | None = None
    udp_out: int | None = None


NO_PORTS = PacketPorts()


class Grids(NamedTuple):
    """The stream ports that one end of a link connects to."""

    sent: Any
    received: Any


def _refuse_loops(ports: PacketPorts, links: int) -> None:
    if ports.udp_in and ports.udp_out and 0 < abs(ports.udp_in - ports.udp_out) < links:
        raise InputError(
            f"--udp-out: must be at least {links} from --udp-in, as each UE has a port of both;"
            " one UE's uplink would go down to another"
        )


def _counts(end: packet_link, overflows: int) -> PacketCounts:
    link = end.status()
    return PacketCounts(
        link_up=link.up,
        offered_packets=link.offered + overflows,
        refused_packets=link.refused,
        dropped_packets=link.dropped + overflows,
        accepted_packets=link.waiting + link.delivered + link.lost,
        waiting_packets=link.waiting,
        delivered_packets=link.delivered,
        lost_packets=link.lost,
        sent_again_packets=link.sent_again,
        received_packets=link.received,
        missed_packets=link.missed,
        downlink=Quality.of(link.downlink),
        uplink=Quality.of(link.uplink),
    )


class HostLinks:
    """The tracker's end of each UE's link, or a UE's end of its own. `grids` is by UE."""

    def __init__(
        self,
        top: gr.top_block,
        plan: Plan,
        at_ue: bool,
        ports: PacketPorts,
        grids: Mapping[int, Grids],
    ) -> None:
        _refuse_loops(ports, len(grids))
        self._ends = [link_end(plan, ue, at_ue, lockstep=False) for ue in grids]
        self._sources: list[udp_source] = []
        for index, (end, each) in enumerate(zip(self._ends, grids.values(), strict=True)):
            top.connect(each.received, end, each.sent)
            if ports.udp_in is not None:
                self._sources.append(udp_source(plan, ports.udp_in + index))
                top.msg_connect(self._sources[-1], "pdus", end, "pdus")
            if ports.udp_out is not None:
                top.msg_connect(end, "pdus", udp_sink(ports.udp_out + index), "pdus")

    def status(self) -> list[PacketCounts]:
        overflows = [each.overflows() for each in self._sources] or [0] * len(self._ends)
        return list(map(_counts, self._ends, overflows))

    def close(self) -> None:
        for source in self._sources:
            source.close()
