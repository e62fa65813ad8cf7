// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include "measurement.h"

#include <algorithm>

namespace gr::tddcal {

//! The offset between two carriers, from the slopes of the latest pilots between them.
struct carrier_offset {
    //! Of a pilot that has no slope of its own. It is finite, so that a tracker waits for others.
    static constexpr double untold_variance = 1;

    double frequency = 0; //!< rad/sample
    double variance = untold_variance;

    void add(const measurement& heard)
    {
        constexpr double memory = 8;             // pilots
        constexpr double new_carrier_sigmas = 6; // as after a radio has started again
        if (!heard.valid() || heard.frequency_variance >= untold_variance)
            return;
        const double change = heard.frequency - frequency,
                     total = variance + heard.frequency_variance;
        const double share = square(change) > square(new_carrier_sigmas) * total
                                 ? 1
                                 : std::max(variance / total, 1 / memory);
        frequency += share * change;
        variance = share * heard.frequency_variance;
    }
};

} // namespace gr::tddcal
