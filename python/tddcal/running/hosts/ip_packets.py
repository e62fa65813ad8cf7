# SPDX-License-Identifier: GPL-3.0-or-later
"""The few IP packets that a host reads or writes itself. Addresses are packed."""

import struct
from typing import NamedTuple

_MARK = b"tddcal?!"  # a probe's payload
_HOPS, _ICMP, _ICMPV6 = 64, 1, 58
_IPV4_HEADER, _IPV6_HEADER, _ICMP_HEADER = 20, 40, 8
_DONT_FRAGMENT, _MORE_FRAGMENTS = 0x4000, 0x2000


class _Icmp(NamedTuple):
    """Of one version of IP: types with their codes, and how much an error quotes."""

    echo: bytes
    echo_reply: bytes
    too_big: bytes
    quoted: int  # so that it has the size that every network carries


_BY_ADDRESS_SIZE = {
    4: _Icmp(b"\x08\0", b"\0\0", b"\x03\x04", 576 - _IPV4_HEADER - _ICMP_HEADER),
    16: _Icmp(b"\x80\0", b"\x81\0", b"\x02\0", 1280 - _IPV6_HEADER - _ICMP_HEADER),
}


class Addresses(NamedTuple):
    source: bytes
    destination: bytes

    def swapped(self) -> "Addresses":
        return Addresses(self.destination, self.source)


def addresses_of(packet: bytes) -> Addresses | None:
    """None for what is neither IPv4 nor IPv6."""
    if len(packet) >= _IPV4_HEADER and packet[0] >> 4 == 4:
        return Addresses(packet[12:16], packet[16:20])
    if len(packet) >= _IPV6_HEADER and packet[0] >> 4 == 6:
        return Addresses(packet[8:24], packet[24:40])
    return None


def is_group(address: bytes) -> bool:
    """Multicast, or the broadcast address that needs no subnet."""
    return (
        address[0] == 0xFF if len(address) == 16 else address[0] >> 4 == 0xE or min(address) == 0xFF
    )


def is_link_local(address: bytes) -> bool:
    return address.startswith(b"\xa9\xfe" if len(address) == 4 else b"\xfe\x80")


def _checksum(data: bytes) -> bytes:
    """As in RFC 1071, for an even length. Modulo 0xFFFF, a number is the sum of its words."""
    return (-int.from_bytes(data, "big") % 0xFFFF).to_bytes(2, "big")


def _icmp(addresses: Addresses, kind: bytes, rest: bytes) -> bytes:
    both, length = b"".join(addresses), 4 + len(rest)
    if len(addresses.source) == 4:
        start = struct.pack("!BBHIBB", 0x45, 0, _IPV4_HEADER + length, 0, _HOPS, _ICMP)
        header, pseudo_header = start + _checksum(start + both) + both, b""
    else:
        header = struct.pack("!IHBB", 6 << 28, length, _ICMPV6, _HOPS) + both
        pseudo_header = both + struct.pack("!II", length, _ICMPV6)
    return header + kind + _checksum(pseudo_header + kind + rest) + rest


def probe(addresses: Addresses) -> bytes:
    """A ping that asks who has its destination."""
    return _icmp(addresses, _BY_ADDRESS_SIZE[len(addresses.source)].echo, bytes(4) + _MARK)


def probe_answer(addresses: Addresses) -> bytes:
    return _icmp(addresses, _BY_ADDRESS_SIZE[len(addresses.source)].echo_reply, bytes(4) + _MARK)


def _has_icmp_of(packet: bytes, model: bytes) -> bool:
    return len(packet) == len(model) and packet.endswith(model[-_ICMP_HEADER - len(_MARK) :])


def is_probe(packet: bytes, addresses: Addresses) -> bool:
    return packet.endswith(_MARK) and _has_icmp_of(packet, probe(addresses))


def is_probe_answer(packet: bytes, addresses: Addresses) -> bool:
    return packet.endswith(_MARK) and _has_icmp_of(packet, probe_answer(addresses))


def too_big(packet: bytes, mtu: int) -> bytes | None:
    """The ICMP answer of RFC 1191 or RFC 8201, as if from the destination. A group gives none."""
    found = addresses_of(packet)
    if not found or is_group(found.destination):
        return None
    icmp = _BY_ADDRESS_SIZE[len(found.source)]
    return _icmp(found.swapped(), icmp.too_big, struct.pack("!I", mtu) + packet[: icmp.quoted])


def fragments(packet: bytes, mtu: int) -> list[bytes] | None:
    """By RFC 791. None for a packet that only its sender may cut up."""
    (flags_and_offset,) = struct.unpack_from("!H", packet, 6)
    if packet[0] >> 4 != 4 or flags_and_offset & _DONT_FRAGMENT:
        return None
    size = max(4 * (packet[0] & 0xF), _IPV4_HEADER)
    step, made = (mtu - size) // 8 * 8, []
    for at in range(size, len(packet), step):
        header, data = bytearray(packet[:size]), packet[at : at + step]
        more = _MORE_FRAGMENTS if at + step < len(packet) else 0
        struct.pack_into("!H", header, 2, size + len(data))
        struct.pack_into("!H", header, 6, (flags_and_offset + (at - size) // 8) | more)
        header[10:12] = _checksum(bytes(header[:10] + header[12:]))
        made.append(bytes(header) + data)
    return made
