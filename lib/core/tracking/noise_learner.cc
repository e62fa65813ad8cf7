// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_learner.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr double memory = 1024;      // second differences averaged for each span
constexpr double clip = 25;          // one counts at most this many times the mean, as 5 sigma
constexpr double regime_change = 6;  // a recent mean this far from the long one starts it anew
constexpr double prior_weight = 0.2; // in observations, for each factor of e from the prior
constexpr double clear_evidence = 4; // standard deviations
constexpr int iterations = 8;

//! The variance that a unit of phase noise adds over a span.
double structure(const oscillator_model& model, double span)
{
    return model.pull > 0 ? -std::expm1(-model.pull * span) / model.pull : span;
}

} // namespace

noise_learner::noise_learner(const network_model& network, const link_graph& graph)
    : d_network(network), d_graph(graph), d_links(2 * graph.edge_count()), d_before_burst(d_links)
{
    for (const auto& model : network.oscillators) {
        // A level grows by factors, so none may start at zero.
        const double phase_noise = std::max(model.phase_noise, 1e-9 / network.interval);
        const double wander = std::max(model.wander, phase_noise / square(1000 * network.interval));
        d_levels.push_back({ phase_noise, phase_noise });
        d_levels.push_back({ wander, wander });
    }
    d_levels.resize(d_levels.size() + d_links.size(), { 1, 1 });
}

std::array<int, noise_learner::terms> noise_learner::levels_of(int link) const
{
    const int tx = d_graph.sender(link), rx = d_graph.receiver(link);
    return { 2 * d_graph.aps() + link, 2 * tx, 2 * rx, 2 * tx + 1, 2 * rx + 1 };
}

void noise_learner::add(
    int link, double time, double phase, double variance, std::optional<double> frequency)
{
    auto& record = d_links[link];
    if (std::exchange(record.knew_frequency, frequency.has_value()) != frequency.has_value())
        interrupt(link);
    if (record.length > 0) {
        const auto& [before, last] = record.spans[0].last;
        const double slope =
            record.length > 1 ? (last.phase - before.phase) / (last.time - before.time) : 0;
        const double expected = last.phase + frequency.value_or(slope) * (time - last.time);
        phase = expected + wrap(phase - expected);
    }
    const point newest{ time, phase, variance };
    for (int span = 0; span < octaves && record.length % (1U << span) == 0; ++span) {
        auto& at = record.spans[span];
        if (at.points == 2)
            add_difference(link, span, newest);
        at.last = { at.last[1], newest };
        at.points = std::min(at.points + 1, 2);
    }
    ++record.length;

    const auto [low, high] = std::minmax(record.recent_power, record.spans[0].power);
    if (high > regime_change * low)
        change_regime(link);
}

void noise_learner::change_regime(int link)
{
    history &record = d_links[link], &calm = d_before_burst[link];
    const double now = record.recent_power;
    if (now > record.spans[0].power) {
        if (calm.spans[0].count < record.spans[0].count)
            calm = record;
        record = {};
    } else {
        // When a burst of noise is over, what was learned before it holds again.
        const bool back = now < regime_change * calm.spans[0].power;
        record = back ? std::exchange(calm, {}) : history{};
        record.recent_power = record.spans[0].power;
        interrupt(link);
    }
    for (const int index : levels_of(link))
        d_levels[index].prior = d_levels[index].value;
}

void noise_learner::add_difference(int link, int span, const point& newest)
{
    auto& record = d_links[link];
    auto& at = record.spans[span];
    const auto& [oldest, middle] = at.last;
    const double early = middle.time - oldest.time, late = newest.time - middle.time;
    const double whole = early + late, first = 2 * late / whole, last = 2 * early / whole;
    const auto noise_of = [&](int ap) {
        const auto& model = d_network.oscillators[ap];
        return 2 * first * structure(model, early) + 2 * last * structure(model, late) -
               first * last * structure(model, whole);
    };
    const double wander = square(first * early) * whole / 3;
    const term_values weights{ square(first) * oldest.variance + 4 * middle.variance +
                                   square(last) * newest.variance,
                               noise_of(d_graph.sender(link)), noise_of(d_graph.receiver(link)),
                               wander, wander };

    double power =
        square(last * (newest.phase - middle.phase) - first * (middle.phase - oldest.phase));
    if (at.count >= 8) {
        const auto levels = levels_of(link);
        double modelled = 0;
        for (int term = 0; term < terms; ++term)
            modelled += weights[term] * d_levels[levels[term]].value;
        power = std::min(power, clip * std::max(at.power, modelled));
    }
    at.count = std::min(at.count + 1, memory);
    const double share = 1 / at.count;
    at.power += share * (power - at.power);
    for (int term = 0; term < terms; ++term)
        at.weights[term] += share * (weights[term] - at.weights[term]);
    if (span == 0)
        record.recent_power += std::max(share, 1.0 / 32) * (power - record.recent_power);
}

void noise_learner::interrupt(int link)
{
    d_links[link].length = 0;
    for (auto& span : d_links[link].spans)
        span.points = 0;
}

void noise_learner::refresh()
{
    if (++d_batches < d_next_fit)
        return;
    d_next_fit += std::clamp<std::uint64_t>(d_batches / 8, 4, 64);
    for (int i = 0; i < iterations; ++i)
        fit();
}

void noise_learner::fit()
{
    // A multiplicative step: each level grows by the ratio of measured to modelled power in the
    // spans that it explains.
    for (int link = 0; link < static_cast<int>(d_links.size()); ++link) {
        const auto levels = levels_of(link);
        for (const auto& span : d_links[link].spans) {
            if (span.count < 2)
                break;
            term_values parts;
            double modelled = 0;
            for (int term = 0; term < terms; ++term)
                modelled += parts[term] = span.weights[term] * d_levels[levels[term]].value;
            const double weight = span.count / 4 / modelled; // neighbouring differences overlap
            const double ratio = span.power / modelled;
            for (int term = 0; term < terms; ++term) {
                d_levels[levels[term]].support += weight * parts[term];
                d_levels[levels[term]].information += weight * square(parts[term]) / modelled;
                d_levels[levels[term]].demand += weight * parts[term] * ratio;
            }
        }
    }
    for (auto& each : d_levels) {
        // Factors cannot lift a level that explains nothing yet. Where the data clearly ask for it,
        // part of a Newton step does, and overrules the prior.
        const double excess = each.demand - each.support;
        if (excess > clear_evidence * std::sqrt(each.information) &&
            excess > terms * each.information) {
            const double value = each.value * excess / each.information / terms;
            each = { value, std::max(value, each.prior) };
            continue;
        }
        const double pull = prior_weight * std::log(each.prior / each.value);
        const double up = each.demand + prior_weight + std::max(pull, 0.0);
        const double down = each.support + prior_weight + std::max(-pull, 0.0);
        each = { each.value * std::clamp(up / down, 0.1, 10.0), each.prior };
    }
}

} // namespace gr::tddcal
