// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>
#include <gnuradio/tddcal/slot_cursor.h>

#include <algorithm>
#include <stdexcept>

namespace gr::tddcal {

//! One stream of complex vectors.
inline gr::io_signature::sptr vectors(int width)
{
    return gr::io_signature::make(1, 1, width * sizeof(gr_complex));
}

inline gr::io_signature::sptr no_streams() { return gr::io_signature::make(0, 0, 0); }

//! Items in a buffer that wakes its threads less often than GNU Radio's default. It is for blocks
//! that something else keeps from running ahead, so that it adds no delay.
inline long long_buffer(const plan& plan)
{
    constexpr long bytes = 1 << 18, slots = 32;
    return std::min<long>(bytes / (plan.antennas * sizeof(gr_complex)), slots * plan.slot_samples);
}

//! Every block's factory passes its plan through here, before anything reads it.
inline plan::sptr required(plan::sptr plan)
{
    if (!plan)
        throw std::invalid_argument("plan: a block needs a tddcal.Plan");
    plan->validate();
    return plan;
}

//! The part of a period that lies ahead, as far as the items at hand reach.
struct period_part {
    const period& whole;
    int offset; //!< into the period
    int items;

    period_part(const layout& periods, const slot_cursor& at, int available)
        : whole(period_at(periods, at.sample())), offset(at.sample() - whole.start),
          items(std::min(available, whole.length - offset))
    {
    }

    period_kind kind() const { return whole.kind; }
    bool ends_period() const { return offset + items == whole.length; }
};

//! The span of an AP's slot from the first sample that serves UEs to the last.
inline period serving_span(const layout& periods)
{
    const auto serves = [](const period& each) { return serves_ues(each.kind); };
    const int start = std::find_if(periods.begin(), periods.end(), serves)->start;
    return { period_kind::downlink, start,
             std::find_if(periods.rbegin(), periods.rend(), serves)->end() - start };
}

inline int samples_of(const layout& periods, period_kind kind)
{
    int sum = 0;
    for (const period& each : periods)
        sum += each.kind == kind ? each.length : 0;
    return sum;
}

} // namespace gr::tddcal
