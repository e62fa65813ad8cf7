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

std::vector<timing_solver::round_trip> timing_solver::round_trips(std::int64_t slot,
                                                                  int frame_slots) const
{
    std::vector<round_trip> found;
    for (int a = 0; a < static_cast<int>(d_heard.size()); ++a) {
        for (const auto& [b, here] : d_heard[a]) {
            if (b < a || !lag(a, b, slot - 2 * frame_slots + 1))
                continue;
            const arrival& there = d_heard[b].at(a);
            if (std::max(here.slot, there.slot) == slot)
                found.push_back({ a, b, here.delay + there.delay });
        }
    }
    return found;
}

const std::vector<std::optional<double>>& timing_solver::update(
    std::int64_t slot, const std::vector<measurement>& measurements, int frame_slots)
{
    const int aps = static_cast<int>(d_heard.size());
    for (const auto& each : measurements)
        d_heard[each.rx][each.tx] = { slot, each.delay, each.variance };

    // The reference stays as long as it can: one that has just joined has no drift of its own yet.
    for (int tried = 0;
         tried < aps && !has_link(d_reference, slot - frames_to_lose_reference * frame_slots);
         ++tried)
        d_reference = (d_reference + 1) % aps;

    // Each AP is reached over the best-heard link that leads to it.
    std::fill(d_errors.begin(), d_errors.end(), std::nullopt);
    std::multimap<double, std::pair<int, double>> frontier{ { 0, { d_reference, 0 } } };
    while (!frontier.empty()) {
        const double variance = frontier.begin()->first;
        const auto [ap, error] = frontier.extract(frontier.begin()).mapped();
        if (d_errors[ap])
            continue;
        d_errors[ap] = error;
        for (const auto& [other, heard] : d_heard[ap]) {
            if (const auto later = lag(ap, other, slot - 2 * frame_slots + 1);
                later && !d_errors[other])
                frontier.emplace(variance + heard.variance + d_heard[other].at(ap).variance,
                                 std::pair(other, error + *later));
        }
    }
    return d_errors;
}

const std::vector<std::optional<double>>&
timing_solver::place_by(const std::vector<measurement>& mistimed)
{
    const std::vector<std::optional<double>> linked = d_errors;
    for (const measurement& each : mistimed) {
        if (linked[each.rx] && !linked[each.tx])
            d_errors[each.tx] = *linked[each.rx] + each.delay;
        else if (linked[each.tx] && !linked[each.rx])
            d_errors[each.rx] = *linked[each.tx] - each.delay;
    }
    return d_errors;
}

} // namespace gr::tddcal
