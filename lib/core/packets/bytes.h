// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Numbers and CRCs in what goes over the air. Numbers have their lowest byte first.

#include <gnuradio/digital/crc.h>

#include <cstdint>
#include <vector>

namespace gr::tddcal {

using bytes = std::vector<std::uint8_t>;

constexpr std::size_t largest_packet = 9000, crc_bytes = 4;

//! Sets a stream's scrambler and CRC apart from all others, as c_init does in TS 38.211, 7.3.1.1.
constexpr std::uint32_t stream_key(int cell_id, int stream) { return cell_id << 20 | stream; }

//! A CRC-32 that is right only for those who have the same key.
inline gr::digital::crc keyed_crc(std::uint32_t key)
{
    return { 32, 0x04c11db7, ~key, 0xffffffff, true, true };
}

inline void append(bytes& to, std::uint64_t value, std::size_t size)
{
    for (std::size_t i = 0; i < size; ++i)
        to.push_back(static_cast<std::uint8_t>(value >> 8 * i));
}

inline std::uint32_t number_at(const bytes& from, std::size_t at, std::size_t size)
{
    std::uint32_t value = 0;
    for (std::size_t i = 0; i < size; ++i)
        value |= std::uint32_t(from[at + i]) << 8 * i;
    return value;
}

//! Pads a block with zeros, so that it has `size` bytes once its CRC is appended.
inline void append_crc(bytes& block, std::size_t size, gr::digital::crc& crc)
{
    block.resize(size - crc_bytes);
    append(block, crc.compute(block), crc_bytes);
}

//! Takes a block's CRC off, and returns whether that was right.
inline bool strip_crc(bytes& block, gr::digital::crc& crc)
{
    const std::size_t end = block.size() - crc_bytes;
    const std::uint32_t found = number_at(block, end, crc_bytes);
    block.resize(end);
    return crc.compute(block) == found;
}

} // namespace gr::tddcal
