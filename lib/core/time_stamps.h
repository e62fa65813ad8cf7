// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// UHD's time stamps, as sample counts. Long doubles keep a Unix time exact at any sample rate.

#include <cmath>
#include <cstdint>
#include <utility>

namespace gr::tddcal {

inline std::int64_t to_samples(std::int64_t seconds, double fraction, double rate)
{
    return std::llround(static_cast<long double>(seconds) * rate + fraction * rate);
}

//! Whole seconds, and the fraction.
inline std::pair<std::int64_t, double> to_seconds(std::int64_t samples, double rate)
{
    const long double seconds = std::floor(static_cast<long double>(samples) / rate);
    return { static_cast<std::int64_t>(seconds),
             static_cast<double>((samples - seconds * rate) / rate) };
}

} // namespace gr::tddcal
