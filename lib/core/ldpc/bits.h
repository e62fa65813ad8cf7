// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Between bytes, and their bits as bytes of 0 or 1, the highest first.

#include <cstdint>
#include <cstring>

namespace gr::tddcal {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

//! Its product with a byte, or with eight bits, has them in reverse and apart, or together.
constexpr std::uint64_t bit_reverser = 0x8040201008040201;

inline void unpack_bits(const std::uint8_t* packed, std::size_t size, std::uint8_t* bits)
{
    for (std::size_t i = 0; i < size; ++i) {
        const std::uint64_t word = packed[i] * bit_reverser >> 7 & 0x0101010101010101;
        std::memcpy(bits + 8 * i, &word, sizeof word);
    }
}

//! `size` is that of `packed`.
inline void pack_bits(const std::uint8_t* bits, std::size_t size, std::uint8_t* packed)
{
    for (std::size_t i = 0; i < size; ++i) {
        std::uint64_t word;
        std::memcpy(&word, bits + 8 * i, sizeof word);
        packed[i] = static_cast<std::uint8_t>(word * bit_reverser >> 56);
    }
}

} // namespace gr::tddcal
