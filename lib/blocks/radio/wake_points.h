// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio_tools.h"
#include "runtime/block_tools.h"

#include <gnuradio/tddcal/ofdm_plan.h>

#include <boost/container/small_vector.hpp>

namespace gr::tddcal {

/*!
 * How many more samples a radio can gather before its host has anything to do.
 *
 * That is when a slot falls due for sending, or when something has been heard whole that another
 * block waits for; a wideband AP's measurements can wait for its next sounding. Times that are
 * close share one wake-up. `lead` is in samples.
 */
inline int samples_until_work(const slot_cursor& at, int ap, double lead)
{
    const plan& now = at.plan();
    const int length = now.slot_samples, close = length / 20;
    boost::container::small_vector<int, 16> waits;
    const auto add = [&](int sample) { // of this slot, or else of the next
        waits.push_back((sample - at.sample() + length - 1) % length + 1);
    };
    add(length - static_cast<int>(std::fmod(lead, length)));
    if (now.ofdm) // with room for a front end that is quicker than was thought
        add(length - grid_deadline(now) + length / 64);
    if (now.ofdm && ap == the_ue)
        add(serving_span(at.periods().normal).end());
    const auto add_reports = [&](const slot_plan& slot, int start) {
        for (const period& each : slot.of(ap)) {
            if ((each.kind == period_kind::calibration_listen && !now.ofdm) ||
                (each.kind == period_kind::uplink_pilot && (now.ofdm || now.ues > 1)) ||
                (each.kind == period_kind::uplink && now.ofdm))
                waits.push_back(start + each.end());
        }
    };
    if (ap != the_ue) {
        add_reports(at.periods(), -at.sample());
        add_reports(now.slot(at.slot() + 1), at.left_in_slot());
    }
    std::sort(waits.begin(), waits.end());
    const int first = *std::upper_bound(waits.begin(), waits.end(), 0);
    return *std::prev(std::upper_bound(waits.begin(), waits.end(), first + close));
}

} // namespace gr::tddcal
