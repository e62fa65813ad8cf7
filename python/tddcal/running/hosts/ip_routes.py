# SPDX-License-Identifier: GPL-3.0-or-later
"""Which UE has which IP address, learnt from the sources of what the UEs send.

A packet for an unknown address waits, while all UEs are asked for it with a ping.
"""

import struct
from collections import deque
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

HEAD_BYTES = 64  # of a packet: its header, and all of an answer to a probe
_MOST_ADDRESSES = 1024  # of one UE; the one that has been silent for longest makes room
_MOST_SOUGHT, _MOST_HELD = 64, 64  # addresses; packets for each
_PROBE_SECONDS = 1  # between two for one address, as in ARP
_HOLD_SECONDS = 10  # longer than in ARP, since virtual radios are slow
_MARK = b"tddcal?!"  # a probe's payload
_HOPS, _ICMP, _ICMPV6, _ECHO, _ECHOV6 = 64, 1, 58, 8, 128

Packet = TypeVar("Packet")


class Addresses(NamedTuple):
    source: bytes
    destination: bytes


def addresses_of(head: bytes) -> Addresses | None:
    """None for what is neither IPv4 nor IPv6."""
    if len(head) >= 20 and head[0] >> 4 == 4:
        return Addresses(head[12:16], head[16:20])
    if len(head) >= 40 and head[0] >> 4 == 6:
        return Addresses(head[8:24], head[24:40])
    return None


def _is_unicast(address: bytes) -> bool:
    return any(address) and address[0] < (224 if len(address) == 4 else 255)


def _checksum(data: bytes) -> bytes:
    """As in RFC 1071, for an even length. Modulo 0xFFFF, a number is the sum of its words."""
    return (-int.from_bytes(data, "big") % 0xFFFF).to_bytes(2, "big")


def _echo_request(kind: int, pseudo_header: bytes = b"") -> bytes:
    start, rest = bytes([kind, 0]), bytes(4) + _MARK
    return start + _checksum(pseudo_header + start + rest) + rest


def probe(addresses: Addresses) -> bytes:
    """A ping between two addresses."""
    both, length = b"".join(addresses), len(_echo_request(_ECHO))
    if len(addresses.source) == 4:
        start = struct.pack("!BBHIBB", 0x45, 0, 20 + length, 0, _HOPS, _ICMP)
        return start + _checksum(start + both) + both + _echo_request(_ECHO)
    start = struct.pack("!IHBB", 6 << 28, length, _ICMPV6, _HOPS)
    return start + both + _echo_request(_ECHOV6, both + struct.pack("!II", length, _ICMPV6))


@dataclass
class _Sought(Generic[Packet]):
    probed_at: float = -float("inf")
    held: deque[tuple[float, Packet]] = field(default_factory=deque)  # with the time that it came


class Downward(NamedTuple):
    """What to do about a packet for the downlink. With neither, it is held or dropped."""

    ue: int | None = None
    probe: bytes | None = None  # for all UEs


class IpRoutes(Generic[Packet]):
    """It sees a packet's first HEAD_BYTES, and holds the packet itself. Times are in seconds."""

    def __init__(self, ues: int) -> None:
        self.unrouted = 0  # packets that were not IP, or for no UE
        self._owners: dict[bytes, int] = {}
        self._addresses: list[dict[bytes, None]] = [{} for _ in range(ues)]  # oldest first
        self._sought: dict[bytes, _Sought[Packet]] = {}

    def downlink(self, head: bytes, packet: Packet, now: float) -> Downward:
        found = addresses_of(head)
        if found and found.destination in self._owners:
            return Downward(ue=self._owners[found.destination])
        self.expire(now)
        if not (found and _is_unicast(found.destination)) or (
            found.destination not in self._sought and len(self._sought) >= _MOST_SOUGHT
        ):
            self.unrouted += 1
            return Downward()
        sought = self._sought.setdefault(found.destination, _Sought())
        sought.held.append((now, packet))
        if len(sought.held) > _MOST_HELD:
            sought.held.popleft()
            self.unrouted += 1
        if now < sought.probed_at + _PROBE_SECONDS:
            return Downward()
        sought.probed_at = now
        return Downward(probe=probe(found))

    def uplink(self, ue: int, head: bytes) -> tuple[bool, list[Packet]]:
        """Whether to pass the packet on, and the packets that have waited for its source."""
        if not (found := addresses_of(head)):
            self.unrouted += 1
            return False, []
        if _is_unicast(found.source):
            self._learn(ue, found.source)
        sought = self._sought.pop(found.source, _Sought())
        return not head.endswith(_MARK), [packet for _, packet in sought.held]

    def expire(self, now: float) -> None:
        for address, sought in list(self._sought.items()):
            while sought.held and sought.held[0][0] < now - _HOLD_SECONDS:
                sought.held.popleft()
                self.unrouted += 1
            if not sought.held:
                del self._sought[address]

    def _learn(self, ue: int, address: bytes) -> None:
        self._addresses[self._owners.get(address, ue)].pop(address, None)
        self._owners[address], own = ue, self._addresses[ue]
        own[address] = None
        if len(own) > _MOST_ADDRESSES:
            oldest = next(iter(own))
            del own[oldest], self._owners[oldest]
