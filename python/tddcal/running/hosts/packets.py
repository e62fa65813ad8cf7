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
from .tun import ip_router, tun_interface, ue_port
from .udp import udp_sink, udp_source


class PacketPorts(NamedTuple):
    """UDP ports on loopback, or an IP interface. At the tracker, UE k has the ports k higher."""

    udp_in: int | None = None
    udp_out: int | None = None
    tun: str | None = None


NO_PORTS = PacketPorts()


class Grids(NamedTuple):
    """The stream ports that one end of a link connects to."""

    sent: Any
    received: Any


def _check(ports: PacketPorts, links: int) -> None:
    if ports.tun is not None and ports != PacketPorts(tun=ports.tun):
        raise InputError("--tun: takes the place of --udp-in and --udp-out")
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
        ue_power_db=link.ue_power_db,
        duplicate_ue=link.duplicate_ue,
    )


def _join(top: gr.top_block, first: tuple[Any, str], second: tuple[Any, str]) -> None:
    top.msg_connect(*first, *second)
    top.msg_connect(*second, *first)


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
        _check(ports, len(grids))
        self._ends = [link_end(plan, ue, at_ue, lockstep=False) for ue in grids]
        self._sources: list[udp_source] = []
        for index, (end, each) in enumerate(zip(self._ends, grids.values(), strict=True)):
            top.connect(each.received, end, each.sent)
            if ports.udp_in is not None:
                self._sources.append(udp_source(plan, ports.udp_in + index))
                top.msg_connect(self._sources[-1], "pdus", end, "pdus")
            if ports.udp_out is not None:
                top.msg_connect(end, "pdus", udp_sink(ports.udp_out + index), "pdus")
        self._router: ip_router | None = None
        if ports.tun is not None and at_ue:
            _join(top, (tun_interface(ports.tun), "pdus"), (self._ends[0], "pdus"))
        elif ports.tun is not None:
            self._router = ip_router(plan)
            _join(top, (tun_interface(ports.tun), "pdus"), (self._router, "pdus"))
            for ue, end in zip(grids, self._ends, strict=True):
                _join(top, (self._router, ue_port(ue)), (end, "pdus"))

    def unrouted(self) -> int | None:
        """The packets of the tracker's interface that went to no UE; None if it has none."""
        return self._router.unrouted() if self._router else None

    def status(self) -> list[PacketCounts]:
        overflows = [each.overflows() for each in self._sources] or [0] * len(self._ends)
        return list(map(_counts, self._ends, overflows))

    def close(self) -> None:
        for source in self._sources:
            source.close()
