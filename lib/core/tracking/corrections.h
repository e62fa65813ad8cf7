// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phase_filter.h"

#include <optional>

namespace gr::tddcal {

//! The tracker's answer to one slot.
struct corrections {
    std::int64_t slot = 0;
    std::vector<ap_estimate> aps;              //!< for the demodulation pilot of `slot + latency`
    std::vector<std::optional<double>> timing; //!< empty unless the plan measures delays
    //! What each AP's front end delays beyond its bursts' advance; empty unless the plan finds it.
    std::vector<double> front_end_delays{};
    //! Empty unless calibration is switched off. Then, the APs that would have a lock: they go on
    //! sending, with no correction.
    std::vector<std::uint8_t> bypassed{};
};

} // namespace gr::tddcal
