// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing_solver.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int frames_to_lose_reference = 20;

} // namespace

std::optional<double> timing_solver::lag(int ap, int other, std::int64_t oldest) const
{
    const auto here = d_heard[ap].find(other), there = d_heard[other].find(ap);
    if (here == d_heard[ap].end() || there == d_heard[other].end() ||
        std::min(here->second.slot, there->second.slot) < oldest)
        return std::nullopt;
    return (here->second.delay - there->second.delay) / 2;
}

bool timing_solver::has_link(int ap, std::int64_t oldest) const
{
    return std::any_of(d_heard[ap].begin(), d_heard[ap].end(),
                       [&](const auto& heard) { return lag(ap, heard.first, oldest).has_value(); });
}

const std::vector<std::optional<double>>& timing_solver::update(
    std::int64_t slot, const std::vector<measurement>& measurements, int frame_slots)
{
    const int aps = static_cast<int>(d_heard.size());
    for (const auto& each : measurements)
        d_heard[each.rx][each.tx] = { slot, each.delay };

    // The reference stays as long as it can: one that has just joined has no drift of its own yet.
    for (int tried = 0;
         tried < aps && !has_link(d_reference, slot - frames_to_lose_reference * frame_slots);
         ++tried)
        d_reference = (d_reference + 1) % aps;

    std::fill(d_errors.begin(), d_errors.end(), std::nullopt);
    d_errors[d_reference] = 0;
    d_queue.assign(1, d_reference);
    for (std::size_t next = 0; next < d_queue.size(); ++next) {
        const int ap = d_queue[next];
        for (const auto& heard : d_heard[ap]) {
            const int other = heard.first;
            if (const auto later = lag(ap, other, slot - 2 * frame_slots + 1);
                later && !d_errors[other]) {
                d_errors[other] = *d_errors[ap] + *later;
                d_queue.push_back(other);
            }
        }
    }
    return d_errors;
}

} // namespace gr::tddcal
