// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <initializer_list>

namespace gr::tddcal {

//! Every bit of the result depends on every bit of the value.
inline std::uint64_t scrambled(std::uint64_t value)
{
    for (const std::uint64_t odd : { 0xd6e8feb86659fd93, 0xa3b195354a39b70d, 0x9fb21c651e98df25 })
        value = ((value ^ value >> 29) + 1) * odd;
    return value ^ value >> 32;
}

} // namespace gr::tddcal
