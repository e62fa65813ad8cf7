// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end_solver.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int frames_to_judge = 6, judgements_kept = 16;
constexpr int sweeps = 100;
constexpr double pull_to_mean = 0.05;
constexpr std::size_t least_round_trips = 3;
constexpr int slots_in_transit = 24; // for a change to reach the radios, beyond the plan's latency

} // namespace

front_end_solver::front_end_solver(int aps, int margin, int slot_samples, int latency)
    : d_margin(margin), d_longest(slot_samples / 2.0),
      d_settling_slots(2 * latency + slots_in_transit), d_delays(aps)
{
}

const std::vector<double>& front_end_solver::update(std::int64_t slot,
                                                    const timing_solver& links,
                                                    const std::vector<measurement>& one_way,
                                                    int frame_slots)
{
    if (slot < d_ignored_until)
        return d_delays;
    for (const auto& each : links.round_trips(slot, frame_slots)) {
        d_lateness[{ each.a, each.b }].push_back(each.delay / 2);
        d_since = d_since.value_or(slot);
    }
    for (const measurement& each : one_way) {
        d_one_way[std::minmax(each.tx, each.rx)].push_back(each.delay);
        d_since = d_since.value_or(slot);
    }
    if (d_since && slot >= *d_since + frames_to_judge * frame_slots) {
        if (adjust())
            d_ignored_until = slot + d_settling_slots + 2 * frame_slots;
        d_lateness.clear();
        d_one_way.clear();
        d_since.reset();
    }
    return d_delays;
}

std::vector<double> front_end_solver::solve() const
{
    double mean = 0, widest = 0;
    for (const auto& [ends, link] : d_links)
        mean += link.delay / static_cast<double>(d_links.size());
    std::vector<std::vector<std::pair<int, double>>> links_of(d_delays.size());
    for (const auto& [ends, link] : d_links) {
        widest = std::max(widest, std::abs(link.delay - mean));
        links_of[ends.first].emplace_back(ends.second, link.delay);
        links_of[ends.second].emplace_back(ends.first, link.delay);
    }

    // Least squares, in which a slight pull to the mean settles what the links leave open.
    std::vector<double> delays(d_delays.size(), mean);
    for (int sweep = 0; widest > d_margin / 2 && sweep < sweeps; ++sweep) {
        for (std::size_t ap = 0; ap < delays.size(); ++ap) {
            double sum = pull_to_mean * mean;
            for (const auto& [other, delay] : links_of[ap])
                sum += 2 * delay - delays[other];
            delays[ap] = sum / (pull_to_mean + static_cast<double>(links_of[ap].size()));
        }
    }
    return delays;
}

void front_end_solver::expire_links()
{
    for (auto& [ends, link] : d_links)
        link.age = judgements_kept;
}

void front_end_solver::judge(lateness& heard)
{
    for (auto& [ends, values] : heard) {
        if (values.size() < least_round_trips)
            continue;
        const auto median = values.begin() + values.size() / 2;
        std::nth_element(values.begin(), median, values.end());
        d_links[ends] = { *median + (d_delays[ends.first] + d_delays[ends.second]) / 2, 0 };
    }
}

bool front_end_solver::adjust()
{
    for (auto each = d_links.begin(); each != d_links.end();)
        each = ++each->second.age > judgements_kept ? d_links.erase(each) : std::next(each);
    judge(d_lateness);
    // A UE that follows late pilots sends late by twice as much, and may cover one direction.
    if (d_links.empty())
        judge(d_one_way);
    if (d_links.empty())
        return false;

    const std::vector<double> delays = solve();
    const double tolerance = std::max(0.5, d_margin / 8);
    if (std::equal(delays.begin(), delays.end(), d_delays.begin(),
                   [=](double a, double b) { return std::abs(a - b) <= tolerance; }))
        return false;
    // While pilots are far from their places, clocks jump between a round trip's two halves.
    if (!std::equal(delays.begin(), delays.end(), d_delays.begin(),
                    [this](double a, double b) { return std::abs(a - b) <= d_margin; }))
        expire_links();
    for (std::size_t ap = 0; ap < delays.size(); ++ap)
        d_delays[ap] = std::clamp(delays[ap], -d_longest, d_longest);
    return true;
}

} // namespace gr::tddcal
