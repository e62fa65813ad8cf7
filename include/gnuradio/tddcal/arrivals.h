// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::tddcal {

//! How one AP's messages have arrived, against the slot that the network as a whole has reached.
struct arrivals {
    std::uint64_t on_time = 0;    //!< messages that were in time for their slot
    std::uint64_t late = 0;       //!< those whose slot was already closed
    std::uint64_t early = 0;      //!< those that were stamped too far ahead, and were dropped
    std::int64_t slots_ahead = 0; //!< of its last stamp, if that was out of step; otherwise 0
    bool silent = true;           //!< the other APs have gone on for some slots without it
};

} // namespace gr::tddcal
