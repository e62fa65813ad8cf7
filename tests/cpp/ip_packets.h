// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/bytes.h"

namespace gr::tddcal {

//! Of an IPv4 header's words, modulo 0xffff. It is 0 if the checksum is right.
inline unsigned header_sum(const bytes& packet)
{
    unsigned sum = 0;
    for (int at = 0; at < 20; at += 2)
        sum += packet[at] * 256 + packet[at + 1];
    return sum % 0xffff;
}

//! A UDP packet from a port, whose last four bytes are a label.
inline bytes udp_packet(int version, int port, std::size_t size, std::uint32_t label, int ecn = 0)
{
    bytes packet(size - 4);
    append(packet, label, 4);
    const auto put = [&](int at, std::size_t word) {
        packet[at] = static_cast<std::uint8_t>(word >> 8);
        packet[at + 1] = static_cast<std::uint8_t>(word);
    };
    if (version == 4) {
        put(0, 0x4500 | ecn);
        put(2, size);
        put(8, 64 << 8 | 17);
        put(10, 0xffff - header_sum(packet));
    } else {
        put(0, 0x6000 | ecn << 4);
        put(4, size - 40);
        put(6, 17 << 8 | 64);
    }
    put(version == 4 ? 20 : 40, port);
    return packet;
}

inline std::uint32_t label_of(const bytes& packet)
{
    return number_at(packet, packet.size() - 4, 4);
}

} // namespace gr::tddcal
