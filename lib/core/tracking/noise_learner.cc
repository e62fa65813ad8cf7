// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_learner.h"

#include "flicker.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr double memory = 1024;      // second differences averaged for each span
constexpr double clip = 25;          // one counts at most this many times the mean, as 5 sigma
constexpr double regime_change = 6;  // a recent mean this far from the long one starts it anew
constexpr double prior_weight = 0.2; // in observations, for each factor of e from the prior
// Two-way differences can hardly tell measurement noise from phase noise, nor can any where a PLL
// bounds that. Priors then count for more.
constexpr double firm_prior = 2, firm_link_prior = 10;
constexpr int most_flickering_aps = 32;        // flicker quadruples the states
constexpr int steps_times_observations = 2000; // of one fit, so that small networks' converge soon
constexpr int batches_to_prune = 64;
constexpr double clear_excess = 2; // of the phase noise, against what was told

//! The variance that a unit of phase noise adds over a span.
double structure(const oscillator_model& model, double span)
{
    return model.pull > 0 ? -std::expm1(-model.pull * span) / model.pull : span;
}

} // namespace

noise_learner::noise_learner(const network_model& network, const link_graph& graph)
    : d_network(network), d_graph(graph), d_links(2 * graph.edge_count()), d_before_burst(d_links),
      d_exchanges(network.link_doppler > 0 ? graph.edge_count() : 0), d_wary_until(batches_to_prune)
{
    const bool firm =
        !d_exchanges.empty() || std::any_of(network.oscillators.begin(), network.oscillators.end(),
                                            [](const auto& model) { return model.pull > 0; });
    for (const auto& model : network.oscillators) {
        // A level grows by factors, so none may start at zero.
        const double phase_noise = std::max(model.phase_noise, 1e-9 / network.interval);
        const double wander = std::max(model.wander, phase_noise / square(1000 * network.interval));
        const double firmness = firm ? firm_prior : prior_weight;
        const double frequency_flicker = std::sqrt(phase_noise * wander);
        for (level_fit* each : { &d_plain, &d_with_flicker }) {
            each->add_level(phase_noise, firmness);
            each->add_level(wander, firmness);
            each->add_level(phase_noise * network.interval, 0);
            each->add_level(frequency_flicker, 0);
        }
    }

    for (std::size_t link = 0; link < d_links.size(); ++link) {
        for (level_fit* each : { &d_plain, &d_with_flicker })
            each->add_level(1, firm ? firm_link_prior : prior_weight);
    }
}

std::array<int, level_fit::most_terms> noise_learner::levels_of(int link) const
{
    const int tx = 4 * d_graph.sender(link), rx = 4 * d_graph.receiver(link);
    return { 4 * d_graph.aps() + link, tx, rx, tx + 1, rx + 1, tx + 2, rx + 2, tx + 3, rx + 3 };
}

oscillator_model noise_learner::without_flicker(int ap) const
{
    oscillator_model model = d_network.oscillators[ap];
    model.phase_noise = d_plain[4 * ap];
    model.wander = d_plain[4 * ap + 1];
    return model;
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
    const double early = 1 - late, rotation = frequency.value() * gap;
    const double step = rotation + wrap(newest.phase - before->phase - rotation);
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
    const double now = record.recent_power, before = record.spans[0].power;
    const auto levels = levels_of(link);
    if (record.spans[0].count > memory / 4) {
        for (level_fit* each : { &d_plain, &d_with_flicker }) {
            for (int term = 1; term < level_fit::most_terms; ++term)
                each->take_as_prior(levels[term], firm_prior);
        }
    }
    if (now > before) {
        // Until longer spans tell better, it is a fade: that costs least if it is wrong.
        // A moving link states its fades itself.
        for (level_fit* each : { &d_plain, &d_with_flicker }) {
            if (d_exchanges.empty())
                each->raise_to(levels[0], now / record.spans[0].weights[0]);
        }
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
    d_batches = 0;
    d_wary_until = batches_to_prune;
    d_next_fit = 16;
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
    double scale = 1;
    if (two_way) {
        // A difference that was taken in a fade is large, and says little.
        const double told = weights[0] +
                            weights[1] * d_network.oscillators[d_graph.sender(link)].phase_noise +
                            weights[2] * d_network.oscillators[d_graph.receiver(link)].phase_noise;
        scale = 1 / told;
        power *= scale;
        for (double& each : weights)
            each *= scale;
    }
    if (at.count >= 8 && power > clip * at.power) {
        const auto levels = levels_of(link);
        double modelled = 0;
        for (int term = 0; term < terms; ++term)
            modelled += weights[term] * d_plain[levels[term]];
        power = std::min(power, clip * std::max(at.power, modelled));
    }
    at.count = std::min(at.count + 1, memory);
    const double share = 1 / at.count;
    at.power += share * (power - at.power);
    at.span += share * (whole / 2 - at.span);
    at.scale += share * (scale - at.scale);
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

void noise_learner::expect_drift()
{
    d_wary_until = 2 * d_batches + 100;
    d_next_fit = d_batches + 1;
}

//! A link tells only the sum of its ends' noise. If an excess were laid to every other AP of a
//! tree, the rest would seem far steadier than they are; so the prior is that all share it.
void noise_learner::share_excess(level_fit& levels) const
{
    double told = 0, found = 0;
    for (int ap = 0; ap < d_graph.aps(); ++ap) {
        told += d_network.oscillators[ap].phase_noise;
        found += levels[4 * ap];
    }
    for (int ap = 0; d_graph.aps() > 2 && found > clear_excess * told && ap < d_graph.aps(); ++ap)
        levels.set_prior(4 * ap,
                         (found - told) / d_graph.aps() + d_network.oscillators[ap].phase_noise,
                         firm_link_prior);
}

bool noise_learner::refresh()
{
    if (++d_batches < d_next_fit)
        return false;
    d_next_fit += std::clamp<std::uint64_t>(d_batches / 8, 4, 256);

    d_observations.clear();
    int series = 0;
    for (int link = 0; link < static_cast<int>(d_links.size()); ++link) {
        series += d_links[link].spans[0].count > 0;
        for (const auto& span : d_links[link].spans) {
            if (span.count >= 2)
                d_observations.push_back(observe(link, span));
        }
    }
    const int steps =
        std::clamp(steps_times_observations / static_cast<int>(d_observations.size() + 1), 8, 100);
    const bool sparing = d_batches > d_wary_until;
    for (level_fit* each : { &d_plain, &d_with_flicker })
        share_excess(*each);
    const double plain = d_plain.refit(d_observations, steps, sparing);
    if (d_graph.aps() <= most_flickering_aps)
        d_flickers = d_with_flicker.refit(d_observations, steps, sparing) >
                     plain + d_graph.aps() + series - 1;
    return true;
}

level_fit::observation noise_learner::observe(int link, const octave& at) const
{
    level_fit::observation seen{ levels_of(link), {}, at.power, at.count / 2 }; // they overlap
    std::copy(at.weights.begin(), at.weights.end(), seen.weights.begin());
    if (d_graph.aps() > most_flickering_aps)
        return seen;
    const double scale = (d_exchanges.empty() ? 1 : 4) * at.scale;
    double in_phase = 0, in_frequency = 0;
    for (const double lifetime : flicker::lifetimes) {
        const flicker::step one(lifetime * d_network.interval, at.span),
            two(one.lifetime, 2 * at.span);
        in_phase += 4 * one.structure() - two.structure();
        in_frequency += 4 * one.integral_structure() - two.integral_structure();
    }
    for (const int end : { 0, 1 }) {
        const bool shared = d_network.oscillators[d_graph.sender(link ^ end)].shared;
        seen.weights[terms + end] = scale * in_phase / (d_exchanges.empty() || shared ? 1 : 2);
    }
    seen.weights[terms + 2] = seen.weights[terms + 3] = scale * in_frequency;
    return seen;
}

std::vector<noise_learner::allan_point> noise_learner::allan_variances(int link) const
{
    std::vector<allan_point> points;
    for (const auto& at : d_links.at(link).spans) {
        const double factor = 0.5 / square(at.span);
        if (at.count >= 2)
            points.push_back({ at.span, factor * at.power,
                               factor * fit().modelled(observe(link, at)), at.count });
    }
    return points;
}

} // namespace gr::tddcal
