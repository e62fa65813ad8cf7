// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// UHD's time stamps, as sample counts. Long doubles keep a Unix time exact at any sample rate.

#include <gnuradio/tddcal/device_time.h>
#include <utility>

namespace gr::tddcal {

//! What is within rounding of a whole sample is taken as one.
inline device_time to_samples(std::int64_t seconds, double fraction, double rate)
{
    constexpr double rounding = 1e-4;
    const long double start = static_cast<long double>(seconds) * rate, whole = std::floor(start);
    const device_time time = device_time{ static_cast<std::int64_t>(whole), 0 } +
                             (static_cast<double>(start - whole) + fraction * rate + rounding);
    return { time.whole, time.fraction < 2 * rounding ? 0 : time.fraction - rounding };
}

//! Whole seconds, and the fraction.
inline std::pair<std::int64_t, double> to_seconds(device_time time, double rate)
{
    const long double seconds =
        std::floor((static_cast<long double>(time.whole) + time.fraction) / rate);
    return { static_cast<std::int64_t>(seconds),
             static_cast<double>((time.whole - seconds * rate + time.fraction) / rate) };
}

} // namespace gr::tddcal
