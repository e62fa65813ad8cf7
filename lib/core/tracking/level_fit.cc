// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_fit.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr double clear_evidence = 4; // standard deviations
// Factors of e below its prior at which a level is pulled most, for a firmness of 1.
constexpr double prior_reach = 1.5;

// What is added to the demand for a level that has no prior. Under `prune`, a kind of noise that
// two APs share survives if it stands out by two standard deviations.
constexpr double keep_alive = 0.02, prune = -0.5;

} // namespace

void level_fit::add_level(double prior, double firmness)
{
    d_levels.push_back({ prior, prior, firmness, prior * 1e-24 });
    d_chosen.push_back(d_levels.back());
}

void level_fit::take_as_prior(int index, double firmness)
{
    level& each = d_levels[index];
    each.prior = each.value;
    if (d_chosen[index].value > each.value / 10)
        each.firmness = std::max(each.firmness, firmness);
    else
        each.firmness = 0;
}

void level_fit::raise_to(int index, double value)
{
    level& each = d_levels[index];
    each.value = d_chosen[index].value = std::max(each.value, value);
    each.firmness = 0;
}

void level_fit::set_prior(int index, double prior, double firmness)
{
    d_levels[index].prior = prior;
    d_levels[index].firmness = firmness;
}

double level_fit::modelled(const std::vector<level>& levels, const observation& seen) const
{
    double sum = 0;
    for (int term = 0; term < d_terms; ++term)
        sum += seen.weights[term] * levels[seen.levels[term]].value;
    return sum;
}

double level_fit::refit(const std::vector<observation>& observations, int steps, bool sparing)
{
    for (int i = 0; i < steps; ++i)
        improve(d_levels, observations, keep_alive);
    d_chosen = d_levels;
    for (int i = 0; sparing && i < steps / 2; ++i)
        improve(d_chosen, observations, prune);

    double sum = 0;
    for (const auto& seen : observations) {
        const double expected = modelled(seen);
        sum -= seen.count / 2 * (std::log(expected) + seen.power / expected);
    }
    return sum;
}

void level_fit::improve(std::vector<level>& levels,
                        const std::vector<observation>& observations,
                        double bias) const
{
    // A multiplicative step: each level grows by the ratio of measured to modelled power in the
    // observations that it explains.
    for (const auto& seen : observations) {
        const double inverse = 1 / modelled(levels, seen), ratio = seen.power * inverse;
        for (int term = 0; term < d_terms; ++term) {
            level& each = levels[seen.levels[term]];
            const double share = seen.weights[term] * each.value * inverse;
            const double support = seen.count / 2 * share;
            each.support += support;
            each.information += support * share;
            each.demand += support * ratio;
        }
    }
    for (auto& each : levels) {
        if (each.support > 0)
            step(each, bias);
        each.support = each.demand = each.information = 0;
    }
}

void level_fit::step(level& each, double bias) const
{
    // Factors cannot lift a level that explains nothing yet. Where the data clearly ask for it,
    // part of a Newton step does, and overrules the prior.
    const double excess = each.demand - each.support;
    if (excess > d_terms * each.information &&
        square(excess) > square(clear_evidence) * each.information) {
        each.value *= excess / each.information / d_terms;
        if (each.value > each.prior)
            each.firmness = 0;
        return;
    }
    double hold = 0, pull = bias;
    const double reach = std::sqrt(std::min(each.firmness, 4.0)) * prior_reach;
    if (each.value > each.prior * std::exp(-2 * reach) && reach > 0) {
        const double below = std::log(each.prior / each.value);
        hold = std::min(2 - below / reach, 1.0) * each.firmness;
        pull = hold * std::max(below, -1.0);
    }
    const double up = each.demand + hold + std::max(pull, 0.0);
    const double down = each.support + hold + std::max(-pull, 0.0);
    each.value = std::max(each.value * std::clamp(up / down, 0.1, 10.0), each.least);
}

} // namespace gr::tddcal
