// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>

namespace gr::tddcal {

//! A time on a radio's own clock, in samples.
struct device_time {
    std::int64_t whole;
    double fraction; //!< in [0, 1)

    device_time operator+(double samples) const
    {
        const double sum = fraction + samples, carry = std::floor(sum);
        const std::int64_t later = whole + static_cast<std::int64_t>(carry);
        // A sum just below a whole number can round up to it.
        return sum - carry < 1 ? device_time{ later, sum - carry } : device_time{ later + 1, 0 };
    }

    double operator-(device_time other) const
    {
        return static_cast<double>(whole - other.whole) + (fraction - other.fraction);
    }
};

} // namespace gr::tddcal
