# SPDX-License-Identifier: GPL-3.0-or-later
"""What each host's process shows of itself."""

from dataclasses import dataclass, field, replace

from ...results import INLINE
from ..load import Load
from ..radio.status import NO_FLOWS, ApStatus, CentralStatus, Flows, ProbeStatus, UeStatus
from ..wideband.traffic import Quality


@dataclass(frozen=True, kw_only=True)
class LinkStatus:
    """Of the link between hosts."""

    dropped_messages: int
    last_fault: str


@dataclass(frozen=True, kw_only=True)
class Waiting(LinkStatus):
    waiting_for: str


@dataclass(frozen=True, kw_only=True)
class FronthaulStatus:
    late_grids: int
    # Lately:
    fronthaul_down_bps: float
    fronthaul_up_bps: float


@dataclass(frozen=True, kw_only=True)
class PacketCounts:
    """At one end of one UE's link, as in `link_status`. Those offered are refused, dropped or
    accepted, and those accepted are waiting, delivered or lost."""

    link_up: bool  # and attached, so that packets can cross
    attachment: str
    why_unattached: str | None
    offered_packets: int
    refused_packets: int
    dropped_packets: int  # by the link's queue, or by a socket
    accepted_packets: int
    waiting_packets: int
    delivered_packets: int
    lost_packets: int
    sent_again_packets: int
    marked_packets: int
    received_packets: int
    missed_packets: int
    rejected_packets: int
    spoofed_packets: int  # at the tracker's interface: those whose source was another's
    downlink: Quality
    uplink: Quality
    flows: Flows
    ue_power_db: int  # against its full power
    duplicate_ue: bool  # another UE has the same number

    def gone_down(self) -> "PacketCounts":
        """For when what feeds this end is silent, so that the link cannot notice it."""
        down, up = (
            replace(way, sinr_db=None, rate_bps=0.0) for way in (self.downlink, self.uplink)
        )
        return replace(self, link_up=False, downlink=down, uplink=up, flows=NO_FLOWS)


@dataclass(frozen=True, kw_only=True)
class RadioHostStatus(LinkStatus):
    silent: list[str]  # "its radio", "the tracker", or for a wideband UE "the cell"
    refusal: str | None  # why the tracker no longer admits it
    load: Load | None
    radio: ApStatus | ProbeStatus | UeStatus = field(metadata=INLINE)
    data: FronthaulStatus | PacketCounts | None = field(metadata=INLINE)  # of a wideband AP or UE


@dataclass(frozen=True, kw_only=True)
class UeHostStatus:
    """Of a wideband UE that has no link to the tracker."""

    silent: list[str]  # "its radio" or "the cell"
    radio: UeStatus = field(metadata=INLINE)
    data: PacketCounts = field(metadata=INLINE)
    load: Load | None


@dataclass(frozen=True, kw_only=True)
class TrackerHostStatus(LinkStatus):
    address: str
    silent: list[str]  # the APs that do not report, as "AP 0"
    refused_peers: int  # for their keys
    refusals: list[str]  # the latest causes for which it has turned hosts away
    identity_clashes: list[str]  # what its APs have heard of other networks with its cell_id
    load: Load | None  # with the slack and the lateness of its worst radio
    ues: list[PacketCounts]  # none in a narrowband network
    unrouted_packets: int | None  # of its IP interface, if it has one
    central: CentralStatus = field(metadata=INLINE)


@dataclass(frozen=True, kw_only=True)
class AirStatus:
    port: int
    seconds: float
