// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The slot's number, which follows each pilot where APs take their time from the air.

#include <cstdint>

namespace gr::tddcal::beacon {

constexpr int symbols = 32;

// Keeps the many leading zeros of a slot number from forming a tone.
constexpr std::uint32_t whitening = 0x6b2c9d36;

//! BPSK, least significant bit first.
constexpr float symbol(std::int64_t slot, int index)
{
    return (static_cast<std::uint32_t>(slot) ^ whitening) >> index & 1 ? -1 : 1;
}

} // namespace gr::tddcal::beacon
