# SPDX-License-Identifier: GPL-3.0-or-later
"""A host's ends of the links, and where their packets come from and go."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio import gr

from ...blocks.packet_link import packet_link
from ...errors import InputError
from ...plan import Plan
from ..radio.flows import LinkMeter
from ..wideband.traffic import Quality, link_end
from .ip_blocks import ip_block, ip_router, ip_terminal, link_port
from .ip_routes import Member
from .status import PacketCounts
from .tun import Tun
from .udp import udp_sink, udp_source


class PacketPorts(NamedTuple):
    """UDP ports on loopback, or an IP interface. At the tracker, UE k has the ports k higher."""

    udp_in: int | None = None
    udp_out: int | None = None
    tun: str | None = None
    tun_addresses: tuple[str, ...] = ()
    keys: Path | None = None  # of the links, as for `packet_link`


NO_PORTS = PacketPorts()


class Grids(NamedTuple):
    """The stream ports that one end of a link connects to."""

    sent: Any
    received: Any


def _check(ports: PacketPorts, links: int) -> None:
    if ports.tun is not None and (ports.udp_in, ports.udp_out) != (None, None):
        raise InputError("--tun: takes the place of --udp-in and --udp-out")
    if ports.tun is None and ports.tun_addresses:
        raise InputError("--tun-address: needs --tun")
    if ports.udp_in and ports.udp_out and 0 < abs(ports.udp_in - ports.udp_out) < links:
        raise InputError(
            f"--udp-out: must be at least {links} from --udp-in, as each UE has a port of both;"
            " one UE's uplink would go down to another"
        )


def _counts(end: packet_link, meter: LinkMeter, overflows: int, spoofed: int) -> PacketCounts:
    link = end.status()
    return PacketCounts(
        link_up=link.up and link.attachment == "attached",
        attachment=link.attachment,
        why_unattached=end.why_unattached(),
        offered_packets=link.offered + overflows,
        refused_packets=link.refused,
        dropped_packets=link.dropped + overflows,
        accepted_packets=link.waiting + link.delivered + link.lost,
        waiting_packets=link.waiting,
        delivered_packets=link.delivered,
        lost_packets=link.lost,
        sent_again_packets=link.sent_again,
        marked_packets=link.marked,
        received_packets=link.received,
        missed_packets=link.missed,
        rejected_packets=link.rejected,
        spoofed_packets=spoofed,
        downlink=Quality.of(link.downlink),
        uplink=Quality.of(link.uplink),
        flows=meter.flows(link),
        ue_power_db=link.ue_power_db,
        duplicate_ue=link.duplicate_ue,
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
        _check(ports, len(grids))
        self._slot_seconds = plan.design.slot_seconds
        self._ends = [link_end(plan, ue, at_ue, False, keys=ports.keys) for ue in grids]
        self._meters = [LinkMeter(plan, at_ue) for _ in grids]
        self._sources: list[udp_source] = []
        for index, (end, each) in enumerate(zip(self._ends, grids.values(), strict=True)):
            top.connect(each.received, end, each.sent)
            if ports.udp_in is not None:
                self._sources.append(udp_source(plan, ports.udp_in + index))
                top.msg_connect(self._sources[-1], "pdus", end, "pdus")
            if ports.udp_out is not None:
                top.msg_connect(end, "pdus", udp_sink(ports.udp_out + index), "pdus")
        self._tun = None if ports.tun is None else Tun(ports.tun, ports.tun_addresses)
        self._ip: ip_block | None = None
        if self._tun:
            self._ip = ip_terminal(plan, self._tun) if at_ue else ip_router(plan, self._tun)
            for index, end in enumerate(self._ends):
                top.msg_connect(self._ip, link_port(index), end, "pdus")
                top.msg_connect(end, "pdus", self._ip, link_port(index))

    def unrouted(self) -> int | None:
        """The packets of the tracker's interface that went to no UE; None if it has none."""
        return self._ip.unrouted() if isinstance(self._ip, ip_router) else None

    def poll(self) -> list[PacketCounts]:
        """Call it often: the routes follow the links by it. Raises RunError once the interface is
        deleted."""
        none = [0] * len(self._ends)
        overflows = [each.overflows() for each in self._sources] or none
        spoofed = self._ip.spoofed() if isinstance(self._ip, ip_router) else none
        counts = list(map(_counts, self._ends, self._meters, overflows, spoofed))
        if self._ip:
            pinned = (end._pinned_addresses() for end in self._ends)
            members = list(map(Member, (each.link_up for each in counts), pinned))
            self._ip.update(self._ends[0].status().slots * self._slot_seconds, members)
        return counts

    def close(self) -> None:
        for source in self._sources:
            source.close()
        if self._tun:
            self._tun.close()
