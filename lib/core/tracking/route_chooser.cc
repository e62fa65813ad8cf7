// SPDX-License-Identifier: GPL-3.0-or-later
#include "route_chooser.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr double unheard = 0.03;     // rad^2: what a pilot that is missing counts as
constexpr double good_enough = 1e-3; // rad^2, both ways together: 1.8 degrees
constexpr double worth_a_change = 4;
constexpr double memory_frames = 8;

} // namespace

route_chooser::route_chooser(const network_model& network)
    : d_aps(network.aps()), d_candidates(network.edges)
{
    d_candidates.insert(d_candidates.end(), network.spare_edges.begin(), network.spare_edges.end());
    for (const auto& [a, b] : d_candidates)
        d_directions[{ a, b }] = d_directions[{ b, a }] = { unheard, unheard };
    for (const oscillator_model& each : network.oscillators)
        d_drifts.push_back(each.phase_noise * network.interval);
    const double least = *std::min_element(d_drifts.begin(), d_drifts.end());
    for (double& drift : d_drifts)
        drift = std::min(drift - least, unheard); // a noisy AP is still better than a dead link
}

void route_chooser::hear(const std::vector<measurement>& measurements)
{
    for (const measurement& each : measurements) {
        if (const auto known = d_directions.find({ each.tx, each.rx });
            known != d_directions.end() && each.valid())
            known->second.newest = std::min(each.variance, unheard);
    }
}

std::vector<edge> route_chooser::choose(const std::vector<edge>& present)
{
    for (auto& [ends, each] : d_directions)
        each.mean += (std::exchange(each.newest, unheard) - each.mean) / memory_frames;

    const auto in = [](const std::vector<edge>& edges, edge one) {
        return std::find(edges.begin(), edges.end(), one) != edges.end();
    };
    std::multimap<double, edge> by_cost;
    for (const auto& [a, b] : d_candidates) {
        const double variance = d_directions[{ a, b }].mean + d_directions[{ b, a }].mean;
        const double cost = in(present, { a, b }) ? std::max(variance, good_enough)
                                                  : worth_a_change * (variance + good_enough);
        by_cost.emplace(cost + std::max(d_drifts[a], d_drifts[b]), edge(a, b));
    }

    std::vector<int> group(d_aps);
    std::iota(group.begin(), group.end(), 0);
    std::vector<edge> tree;
    for (const auto& [cost, ends] : by_cost) {
        const int first = group[ends.first], second = group[ends.second];
        if (first != second) {
            std::replace(group.begin(), group.end(), second, first);
            tree.push_back(ends);
        }
    }
    const bool same =
        std::all_of(tree.begin(), tree.end(), [&](edge each) { return in(present, each); });
    return same ? present : tree;
}

} // namespace gr::tddcal
