// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>

namespace gr::tddcal {

//! The symbols of a grid that calibration has taken. They are the last of its first unbroken run.
struct symbol_gap {
    int first = 0, count = 0;

    //! From the lowest bits of the number that are left. Nothing, if that cannot be.
    static std::optional<symbol_gap> leaving(std::uint8_t left, int symbols, int first_run)
    {
        const int count = static_cast<std::uint8_t>(symbols - left);
        return count < first_run ? std::optional(symbol_gap{ first_run - count, count })
                                 : std::nullopt;
    }

    //! Takes it out of values that are so many for each symbol.
    template <class Vector>
    void close(Vector& values, int each) const
    {
        values.erase(values.begin() + first * each, values.begin() + (first + count) * each);
    }
};

} // namespace gr::tddcal
