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
// Two-way differences can hardly tell measurement noise from phase noise, so priors count for more.
constexpr double firm_prior = 2, firm_link_prior = 10;
constexpr double clear_evidence = 4; // standard deviations
constexpr int iterations = 8;

//! The variance that a unit of phase noise adds over a span.
double structure(const oscillator_model& model, double span)
{
    return model.pull > 0 ? -std::expm1(-model.pull * span) / model.pull : span;
}

} // namespace

noise_learner::noise_learner(const network_model& network, const link_graph& graph)
    : d_network(network), d_graph(graph), d_links(2 * graph.edge_count()), d_before_burst(d_links),
      d_exchanges(network.link_doppler > 0 ? graph.edge_count() : 0)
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

void noise_learner::add(int link,
                        const reading& newest,
                        std::optional<double> frequency,
                        double bend)
{
    if (d_exchanges.empty())
        return add_point(link, { newest }, frequency);

    exchange& last = d_exchanges[link / 2];
    if (link % 2) {
        last.second = newest;
        return;
    }
    const auto [before, between, weight_then] = std::exchange(last, { newest, {}, 0 });
    if (!before || !between || between->time < before->time || between->time > newest.time)
        return;
    const double gap = newest.time - before->time, late = (between->time - before->time) / gap;
    const double early = 1 - late, turn = frequency.value() * gap;
    const double step = turn + wrap(newest.phase - before->phase - turn);
    last.first_weight = late;
    add_point(link,
              { { between->time, before->phase + late * step - between->phase,
                  square(early) * before->variance + square(late) * newest.variance +
                      between->variance + square(bend * early * late * square(gap) / 2) },
                early * late * gap,
                weight_then * early * before->variance },
              2 * *frequency);
}

void noise_learner::skip(int link)
{
    if (d_exchanges.empty())
        interrupt(link);
    else
        d_exchanges[link / 2] = {};
}

void noise_learner::add_point(int link, point newest, std::optional<double> frequency)
{
    auto& record = d_links[link];
    if (std::exchange(record.knew_frequency, frequency.has_value()) != frequency.has_value())
        interrupt(link);
    if (record.length > 0) {
        const auto& [before, last] = record.spans[0].last;
        const double slope =
            record.length > 1 ? (last.phase - before.phase) / (last.time - before.time) : 0;
        const double expected = last.phase + frequency.value_or(slope) * (newest.time - last.time);
        newest.phase = expected + wrap(newest.phase - expected);
    }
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
    const auto of_each = [&](auto part) {
        return square(first) * oldest.*part + 4 * middle.*part + square(last) * newest.*part;
    };
    const bool two_way = !d_exchanges.empty();
    const auto noise_of = [&](int ap) {
        const auto& model = d_network.oscillators[ap];
        const double one_way = 2 * first * structure(model, early) +
                               2 * last * structure(model, late) -
                               first * last * structure(model, whole);
        if (!two_way)
            return one_way;
        const double lost = std::min(of_each(&point::smoothing), 0.75 * one_way);
        return model.shared ? 4 * one_way - 3 * lost : 2 * one_way - lost;
    };
    const double wander = (two_way ? 4 : 1) * square(first * early) * whole / 3;
    const double overlap = span == 0 ? 4 * (first * middle.overlap + last * newest.overlap) : 0;
    term_values weights{ of_each(&point::variance) - overlap, noise_of(d_graph.sender(link)),
                         noise_of(d_graph.receiver(link)), wander, wander };

    double power =
        square(last * (newest.phase - middle.phase) - first * (middle.phase - oldest.phase));
    if (two_way) {
        // A difference that was taken in a fade is large, and says little.
        const double told = weights[0] +
                            weights[1] * d_network.oscillators[d_graph.sender(link)].phase_noise +
                            weights[2] * d_network.oscillators[d_graph.receiver(link)].phase_noise;
        power /= told;
        for (double& each : weights)
            each /= told;
    }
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
    if (!d_exchanges.empty())
        d_exchanges[link / 2] = {};
    link = series_of(link);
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
        const bool of_link = &each - d_levels.data() >= 2 * d_graph.aps();
        const double firmness = d_exchanges.empty() ? prior_weight
                                : of_link           ? firm_link_prior
                                                    : firm_prior;
        // Factors cannot lift a level that explains nothing yet. Where the data clearly ask for it,
        // part of a Newton step does, and overrules the prior.
        const double excess = each.demand - each.support;
        if (excess > clear_evidence * std::sqrt(each.information) &&
            excess > terms * each.information) {
            const double value = each.value * excess / each.information / terms;
            each = { value, std::max(value, each.prior) };
            continue;
        }
        const double pull = firmness * std::log(each.prior / each.value);
        const double up = each.demand + firmness + std::max(pull, 0.0);
        const double down = each.support + firmness + std::max(-pull, 0.0);
        each = { each.value * std::clamp(up / down, 0.1, 10.0), each.prior };
    }
}

} // namespace gr::tddcal
