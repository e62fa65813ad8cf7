// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <limits>

namespace gr::tddcal {

//! No measured phase is better than this, rad^2, for the rounding in single precision.
constexpr double best_variance = 1e-10;

//! One AP's receive phase minus another's transmit phase, plus the phase of their link.
struct measurement {
    int tx = 0;
    int rx = 0;
    double time = 0; //!< samples
    double phase = 0;
    double variance = 0;
    double frequency = 0; //!< the slope of the phase, rad/sample
    double frequency_variance = std::numeric_limits<double>::infinity();
    double delay = 0; //!< how late the pilot came, in samples; 0 if the plan has no margin

    bool has_frequency() const { return std::isfinite(frequency_variance); }

    bool valid() const
    {
        return std::isfinite(time) && std::abs(phase) < 1e9 && std::abs(frequency) < 4 &&
               variance > 0 && variance < 1e6 && frequency_variance > 0 && std::abs(delay) < 1e6;
    }
};

} // namespace gr::tddcal
