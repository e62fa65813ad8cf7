// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A grant is a slot in which a UE is served. It may answer in the uplink a fixed time later.

#include <gnuradio/tddcal/ofdm_plan.h>

#include <algorithm>
#include <cmath>

namespace gr::tddcal {

//! Whether there are more UEs than the APs can serve at once.
inline bool is_crowded(const plan& plan)
{
    return !plan.ofdm->round_robin && plan.ues > plan.aps() * plan.antennas;
}

//! After so many slots a UE is due a grant, even if it is idle. That leaves three slots in four
//! to those that are busy.
inline int longest_wait(const plan& plan)
{
    return plan.ofdm->round_robin ? plan.ues : std::max(16, 4 * plan.ues);
}

//! From a slot that one end of a link receives to the one that it then sends.
inline int answer_slots(const plan& plan, bool lockstep)
{
    // In real time, an end needs this long to wake, decode and encode. Hosts that can keep up with
    // short periods need no more than a few of those.
    constexpr double working_seconds = 2e-3, most_working_slots = 3;
    const double working = std::min(
        std::ceil(working_seconds * plan.sample_rate / plan.slot_samples), most_working_slots);
    const int least = plan.latency + (lockstep ? 0 : static_cast<int>(working)),
              round = plan.ofdm->round_robin ? plan.ues : 1;
    return (least + round - 1) / round * round;
}

} // namespace gr::tddcal
