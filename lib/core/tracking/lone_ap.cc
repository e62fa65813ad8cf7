// SPDX-License-Identifier: GPL-3.0-or-later
#include "lone_ap.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int slots_until_gone = 12; // with no report, as for the network's manager
//! The APs of a lab seldom start together, and UEs that send would slow their first lock.
constexpr double seconds_for_others_to_start = 1;

} // namespace

lone_ap::lone_ap(const plan& plan) : d_plan(plan), d_reported(plan.aps()) {}

void lone_ap::choose(const corrections& tracked)
{
    std::vector<int> present;
    for (int ap = 0; ap < d_plan.aps(); ++ap) {
        if (d_reported[ap] && tracked.slot - *d_reported[ap] < slots_until_gone)
            present.push_back(ap);
    }
    const bool any_locked =
        std::any_of(present.begin(), present.end(), [&](int ap) { return tracked.aps[ap].locked; });
    d_was_locked |= any_locked;
    if (d_ap &&
        (!std::count(present.begin(), present.end(), *d_ap) || (present.size() > 1 && any_locked)))
        d_ap.reset();
    if (present.size() != 1)
        return d_alone_since.reset();

    d_alone_since = d_alone_since.value_or(tracked.slot);
    const auto samples = static_cast<double>(tracked.slot - *d_alone_since) * d_plan.slot_samples;
    if (d_ap || !(d_was_locked || samples >= seconds_for_others_to_start * d_plan.sample_rate))
        return;
    d_ap = present.front();
    const ap_estimate& last = tracked.aps[*d_ap];
    // Its lock still runs out if the corrections stop.
    d_estimate = { last.phase, last.frequency, 0, true,
                   d_plan.network.oscillators[*d_ap].phase_noise };
    d_estimated_at = tracked.slot;
}

const corrections& lone_ap::amended(const corrections& tracked)
{
    if (d_plan.aps() == 1 || d_plan.tracker == "off")
        return tracked;
    choose(tracked);
    if (!d_ap)
        return tracked;
    // The phase is of both its oscillators.
    const auto samples = static_cast<double>(tracked.slot - d_estimated_at) * d_plan.slot_samples;
    d_estimate.phase = wrap(d_estimate.phase + 2 * d_estimate.frequency * samples);
    d_estimated_at = tracked.slot;

    d_amended = tracked;
    for (ap_estimate& each : d_amended.aps)
        each.locked = false;
    d_amended.aps[*d_ap] = d_estimate;
    if (d_alone_since && !d_amended.timing.empty()) {
        std::fill(d_amended.timing.begin(), d_amended.timing.end(), std::nullopt);
        d_amended.timing[*d_ap] = 0;
    }
    return d_amended;
}

} // namespace gr::tddcal
