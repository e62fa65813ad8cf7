# SPDX-License-Identifier: GPL-3.0-or-later
"""Which UE has which IP address.

One that is not pinned belongs to the first UE that sends from it, as in FCFS SAVI (RFC 6620). It
moves only once that UE has gone, or has left the probes for it unanswered. A packet for an unknown
address waits, while all UEs are probed. Times are in seconds of the radios.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Interface, IPv6Interface, ip_address
from typing import NamedTuple

from ...files.key_files import Network
from .ip_packets import (
    Addresses,
    addresses_of,
    is_group,
    is_link_local,
    is_probe,
    is_probe_answer,
    probe,
)

_MOST_ADDRESSES = 1024  # of one UE; the one that has been silent for longest makes room
_MOST_SOUGHT, _MOST_HELD = 64, 64  # addresses; packets for each
_PROBE_SECONDS = 0.5  # between two for one address, and of silence before the first
_GRACE_SECONDS = 1  # for an owner to answer, or to come back; four times a link's patience
_SEARCH_SECONDS = 3  # as in ARP
_LONGEST_WITH_BROADCAST = 30  # of IPv4's prefixes (RFC 3021)

Interface = IPv4Interface | IPv6Interface


class Member(NamedTuple):
    """A UE, as the routes need to know it."""

    is_present: bool
    pinned: Sequence[Network] = ()


class _Lease(NamedTuple):
    ue: int
    heard_at: float
    peer: bytes  # an address that its owner can answer


@dataclass
class _Search:
    began: float
    source: bytes  # of its probes
    probed_at: float = -math.inf
    held: deque[bytes] = field(default_factory=deque)  # copies, if the address has an owner


class IpRoutes:
    """`send` takes a UE and a packet for it."""

    def __init__(self, ues: int, send: Callable[[int, bytes], None]) -> None:
        self.unrouted = 0  # packets that were not IP, or for no UE
        self.spoofed = [0] * ues  # packets of each UE whose source was another's
        self._send, self._now = send, 0.0
        self._members = [Member(is_present=False)] * ues
        self._present_at = [0.0] * ues
        self._pins: list[tuple[Network, int]] = []
        self._own: set[bytes] = set()
        self._broadcasts: set[bytes] = set()
        self._leases: dict[bytes, _Lease] = {}
        self._addresses: list[dict[bytes, None]] = [{} for _ in range(ues)]  # oldest first
        self._searches: dict[bytes, _Search] = {}

    def update(self, now: float, members: Sequence[Member], own: Sequence[Interface]) -> None:
        """Call it often. `own` are the addresses of the tracker's interface."""
        self._now, self._members = now, list(members)
        for ue, member in enumerate(members):
            self._present_at[ue] = now if member.is_present else self._present_at[ue]
        self._pins = [(each, ue) for ue, member in enumerate(members) for each in member.pinned]
        self._own = {each.ip.packed for each in own}
        self._broadcasts = {
            each.network.broadcast_address.packed
            for each in own
            if each.version == 4 and each.network.prefixlen <= _LONGEST_WITH_BROADCAST
        }
        for address, search in list(self._searches.items()):
            if address in self._broadcasts or self._pinned_to(address) is not None:
                for packet in self._end_search(address):
                    self.downlink(packet)
            elif now - search.began < _SEARCH_SECONDS:
                self._probe(address)
            else:
                self.unrouted += len(self._end_search(address)) * (address not in self._leases)

    def downlink(self, packet: bytes) -> None:
        found = addresses_of(packet)
        if not found or not any(found.destination):
            self.unrouted += 1
        elif self._is_for_all(found.destination):
            self.unrouted += not self._send_to_all(packet)
        elif (ue := self._pinned_to(found.destination)) is not None:
            self._send(ue, packet)
        elif lease := self._leases.get(found.destination):
            self._send(lease.ue, packet)
            if self._now - lease.heard_at > _PROBE_SECONDS:
                self._hold(found, packet)
        else:
            self.unrouted += not self._hold(found, packet)

    def uplink(self, ue: int, packet: bytes) -> bool:
        """Whether the packet is to go to the tracker's interface."""
        if not (found := addresses_of(packet)):
            self.unrouted += 1
            return False
        self._present_at[ue] = self._now
        if is_probe(packet, found):  # a UE that forwards has sent it back
            return False
        is_answer = is_probe_answer(packet, found)
        if any(found.source) and not self._claim(ue, found):
            self.spoofed[ue] += not is_answer
            return False
        if is_answer:
            return False
        if self._is_for_all(found.destination):
            self._send_to_all(packet, but=ue)
        elif is_link_local(found.destination) and self._is_a_ues(found.destination):
            self.downlink(packet)  # which no kernel would forward
            return False
        return True

    def _is_for_all(self, address: bytes) -> bool:
        return is_group(address) or address in self._broadcasts

    def _is_a_ues(self, address: bytes) -> bool:
        is_known = address in self._leases or self._pinned_to(address) is not None
        return is_known and address not in self._own

    def _pinned_to(self, address: bytes) -> int | None:
        if not self._pins:
            return None
        unpacked = ip_address(address)
        return next((ue for network, ue in self._pins if unpacked in network), None)

    def _send_to_all(self, packet: bytes, but: int | None = None) -> bool:
        ues = [ue for ue, each in enumerate(self._members) if each.is_present and ue != but]
        for ue in ues:
            self._send(ue, packet)
        return bool(ues)

    def _claim(self, ue: int, found: Addresses) -> bool:
        """Whether the source is this UE's, or now becomes so."""
        address = found.source
        if address in self._own or self._is_for_all(address):
            return False
        if (owner := self._pinned_to(address)) is not None:
            return owner == ue
        lease = self._leases.get(address)
        stays = lease is not None and lease.ue == ue
        if lease and not stays and not self._has_lapsed(address):
            self._search(Addresses(lease.peer, address))
            return False
        peer = found.destination
        if self._is_for_all(peer):
            peer = lease.peer if lease else bytes(len(peer))
        self._learn(address, _Lease(ue, self._now, peer))
        for packet in self._end_search(address):
            if not stays:
                self._send(ue, packet)
        return True

    def _has_lapsed(self, address: bytes) -> bool:
        doubted_since = self._present_at[self._leases[address].ue]
        if address in self._searches:
            doubted_since = min(doubted_since, self._searches[address].began)
        return self._now - doubted_since >= _GRACE_SECONDS

    def _learn(self, address: bytes, lease: _Lease) -> None:
        self._addresses[self._leases.get(address, lease).ue].pop(address, None)
        self._leases[address], own = lease, self._addresses[lease.ue]
        own[address] = None
        if len(own) > _MOST_ADDRESSES:
            oldest = next(iter(own))
            del own[oldest], self._leases[oldest]

    def _search(self, found: Addresses) -> _Search | None:
        """For the destination; None if there are too many."""
        address = found.destination
        if address not in self._searches and len(self._searches) < _MOST_SOUGHT:
            self._searches[address] = _Search(self._now, found.source)
            self._probe(address)
        return self._searches.get(address)

    def _hold(self, found: Addresses, packet: bytes) -> bool:
        """False if that costs a packet."""
        if not (search := self._search(found)):
            return False
        search.held.append(packet)
        if is_full := len(search.held) > _MOST_HELD:
            search.held.popleft()
        return not is_full

    def _end_search(self, address: bytes) -> Sequence[bytes]:
        search = self._searches.pop(address, None)
        return search.held if search else ()

    def _probe(self, address: bytes) -> None:
        search, lease = self._searches[address], self._leases.get(address)
        if self._now - search.probed_at < _PROBE_SECONDS:
            return
        search.probed_at, packet = self._now, probe(Addresses(search.source, address))
        if lease and not self._has_lapsed(address):
            self._send(lease.ue, packet)
        else:
            self._send_to_all(packet)
