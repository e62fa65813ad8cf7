// SPDX-License-Identifier: GPL-3.0-or-later
#include "ip_header.h"

#include <netinet/in.h>

#include <algorithm>

namespace gr::tddcal {
namespace {

// Offsets, from RFC 791 and RFC 8200.
namespace ipv4 {
constexpr std::size_t ecn = 1, length = 2, fragment = 6, protocol = 9, checksum = 10,
                      addresses = 12, least_header = 20;
constexpr unsigned is_fragment = 0x3fff; // "more fragments", and the offset
} // namespace ipv4
namespace ipv6 {
constexpr std::size_t ecn = 1, length = 4, protocol = 6, addresses = 8, header = 40;
constexpr int ecn_shift = 4;
} // namespace ipv6

constexpr std::size_t port_bytes = 4;
constexpr int congestion_experienced = 3;
constexpr int with_ports[]{ IPPROTO_TCP, IPPROTO_UDP, IPPROTO_DCCP, IPPROTO_SCTP, IPPROTO_UDPLITE };
// IPv6 has no checksum, so its next header must be a usual one.
constexpr int without_ports[]{ IPPROTO_HOPOPTS,  IPPROTO_IPIP,   IPPROTO_IPV6, IPPROTO_ROUTING,
                               IPPROTO_FRAGMENT, IPPROTO_GRE,    IPPROTO_ESP,  IPPROTO_AH,
                               IPPROTO_ICMPV6,   IPPROTO_DSTOPTS };

template <std::size_t Size>
bool is_among(int protocol, const int (&all)[Size])
{
    return std::count(all, all + Size, protocol) > 0;
}

int ip_version(const bytes& packet) { return packet[0] >> 4; }

std::size_t ipv4_header(const bytes& packet) { return 4 * (packet[0] & 0xf); }

unsigned word_at(const bytes& packet, std::size_t at) { return packet[at] << 8 | packet[at + 1]; }

//! RFC 1071. It is 0 if the header holds the right one.
unsigned header_checksum(const bytes& packet)
{
    unsigned sum = 0;
    for (std::size_t at = 0; at < ipv4_header(packet); at += 2)
        sum += word_at(packet, at);
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return ~sum & 0xffff;
}

std::string tuple_of(const bytes& packet,
                     int protocol,
                     std::size_t addresses,
                     std::size_t addresses_end,
                     std::optional<std::size_t> ports)
{
    std::string tuple(packet.begin() + addresses, packet.begin() + addresses_end);
    tuple.push_back(static_cast<char>(protocol));
    if (ports && is_among(protocol, with_ports) && *ports + port_bytes <= packet.size())
        tuple.append(packet.begin() + *ports, packet.begin() + *ports + port_bytes);
    return tuple;
}

} // namespace

std::optional<std::string> five_tuple(const bytes& packet)
{
    if (packet.size() >= ipv4::least_header && ip_version(packet) == 4) {
        const std::size_t header = ipv4_header(packet);
        if (header < ipv4::least_header || header > packet.size() ||
            word_at(packet, ipv4::length) != packet.size() || header_checksum(packet) != 0)
            return std::nullopt;
        const bool is_whole = !(word_at(packet, ipv4::fragment) & ipv4::is_fragment);
        return tuple_of(packet, packet[ipv4::protocol], ipv4::addresses, ipv4::least_header,
                        is_whole ? std::optional(header) : std::nullopt);
    }
    if (packet.size() >= ipv6::header && ip_version(packet) == 6) {
        const int protocol = packet[ipv6::protocol];
        if (ipv6::header + word_at(packet, ipv6::length) == packet.size() &&
            (is_among(protocol, with_ports) || is_among(protocol, without_ports)))
            return tuple_of(packet, protocol, ipv6::addresses, ipv6::header, ipv6::header);
    }
    return std::nullopt;
}

bool mark_congestion(bytes& packet)
{
    const bool is_v4 = ip_version(packet) == 4;
    std::uint8_t& field = packet[is_v4 ? ipv4::ecn : ipv6::ecn];
    const int mask = congestion_experienced << (is_v4 ? 0 : ipv6::ecn_shift);
    if (!(field & mask))
        return false;
    field |= mask;
    if (is_v4) {
        packet[ipv4::checksum] = packet[ipv4::checksum + 1] = 0;
        const unsigned checksum = header_checksum(packet);
        packet[ipv4::checksum] = static_cast<std::uint8_t>(checksum >> 8);
        packet[ipv4::checksum + 1] = static_cast<std::uint8_t>(checksum);
    }
    return true;
}

} // namespace gr::tddcal
