// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator_filter.h"

#include "core/angles.h"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr double gate = 5;           // standard deviations
constexpr double widest_drift = 0.6; // rad: half a turn is then 5 standard deviations away
constexpr int streak_to_lock = 5;
constexpr int misses_to_unlock = 2;
constexpr int alike_to_convince = 3;
constexpr int misses_to_give_up = 16;
constexpr double alias_rate = 0.05; // the mean then scatters by 0.16 standard deviations
constexpr double alias_limit = 0.8;
constexpr int updates_to_refer = 16;

} // namespace

bool oscillator_filter::link_status::acquired() const { return streak >= streak_to_lock; }

bool oscillator_filter::link_status::holds() const
{
    return acquired() && misses < misses_to_unlock;
}

oscillator_filter::oscillator_filter(const network_model& network)
    : phase_filter(network), d_noise(d_network, d_graph), d_model(d_network, d_graph, d_noise),
      d_links(2 * network.edges.size()), d_unanchored(2 * (network.aps() - 1)),
      d_phases(network.aps()), d_covariance(network.aps() * network.aps()), d_errors(network.aps())
{
    d_errors.covariance = d_covariance.data();
}

void oscillator_filter::absorb(std::vector<link_measurement>& measurements, double)
{
    std::sort(measurements.begin(), measurements.end(), [](const auto& a, const auto& b) {
        return std::tie(a.time, a.link) < std::tie(b.time, b.link);
    });
    for (const auto& each : measurements) {
        // An edge that closes a cycle can only be judged against a whole tree.
        if (d_unanchored > 0 && d_graph.child(each.link / 2) < 0)
            continue;
        d_model.advance(each.time);
        if (each.has_frequency())
            take_frequency(each);
        take_phase(each);
        d_links[each.link].last_seen = each.time;
    }
    d_noise.refresh();
    if (++d_updates % updates_to_refer == 0)
        d_model.refer_to(reference_ap());
}

int oscillator_filter::reference_ap() const
{
    const auto newest =
        std::max_element(d_links.begin(), d_links.end(),
                         [](const auto& a, const auto& b) { return a.last_time < b.last_time; });
    return d_graph.sender(static_cast<int>(newest - d_links.begin()));
}

double oscillator_filter::innovation(const link_measurement& measured) const
{
    return wrap(measured.phase -
                d_model.state.mean(d_model.link_phase(measured.link, measured.time)));
}

double oscillator_filter::phase_noise_of(const link_measurement& measured) const
{
    // A late measurement also differs by the drift since it was taken.
    return d_noise.noise_factor(measured.link) * measured.variance +
           d_model.link_drift(measured.link, measured.time);
}

double oscillator_filter::frequency_noise_of(const link_measurement& measured) const
{
    // Phase noise tilts a line fitted over `length` samples with a variance of 6/5 rate / length.
    const double length = std::sqrt(12 * measured.variance / measured.frequency_variance + 1);
    return measured.frequency_variance +
           1.2 * (d_noise.phase_noise(measured.tx) + d_noise.phase_noise(measured.rx)) / length;
}

void oscillator_filter::take_frequency(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    const combination frequency = d_model.link_frequency(measured.link);
    const double error = measured.frequency - d_model.state.mean(frequency);
    const double variance = d_model.state.variance(frequency), noise = frequency_noise_of(measured);
    const double sigmas = error / std::sqrt(variance + noise);

    // Phases alone cannot tell frequencies apart that differ by a whole turn between measurements.
    // The slope within the pilots can: it keeps erring to one side, by more than an echo explains.
    const double clipped = std::clamp(sigmas, -gate, gate);
    status.alias_score += alias_rate * (clipped - status.alias_score);
    status.frequency_error += alias_rate * (error - status.frequency_error);
    if (std::abs(status.alias_score) > alias_limit &&
        std::abs(status.frequency_error) * d_network.interval > pi) {
        status.alias_score = status.frequency_error = 0;
        if (d_graph.child(measured.link / 2) >= 0) {
            status.streak = d_links[measured.link ^ 1].streak = 0;
            anchor_frequency(measured);
        }
    } else if (variance > 1e-3 * noise && (sigmas == clipped || !status.anchored)) {
        d_model.state.update(frequency, error, noise);
    }
}

void oscillator_filter::take_phase(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    const double gap = measured.time - status.last_time;
    const bool turns_unknown =
        d_model.state.variance(d_model.link_frequency(measured.link)) * square(gap) >
        square(widest_drift);
    // Without pilots that tell frequency, the first steps must be taken as less than half a turn.
    if (!status.anchored || (turns_unknown && (measured.has_frequency() || status.acquired()))) {
        anchor_phase(measured);
        d_noise.add(measured.link, measured.time, measured.phase, measured.variance, std::nullopt);
        return;
    }

    const combination phase = d_model.link_phase(measured.link, measured.time);
    const double error = innovation(measured), noise = phase_noise_of(measured);
    const double spread = std::sqrt(std::max(d_model.state.variance(phase), 0.0) + noise);
    if (std::abs(error) > gate * spread) {
        take_outlier(measured, error, spread);
        return;
    }
    d_model.state.update(phase, error, noise);
    status.last_time = measured.time;
    status.misses = status.alike = 0;
    status.streak = std::min(status.streak + 1, streak_to_lock);
    if (status.acquired())
        status.failures = 0;
    learn_from(measured);
}

void oscillator_filter::take_outlier(const link_measurement& measured, double error, double spread)
{
    // Outliers that agree with each other mean that the estimate is wrong: after a jump in its
    // phase, or if they follow each new anchor, in its frequency. Others are interference.
    auto& status = d_links[measured.link];
    ++d_outliers;
    const double change = std::abs(wrap(error - std::exchange(status.last_outlier, error)));
    status.alike = change < std::max(2 * spread, std::abs(error) / 4) ? status.alike + 1 : 1;
    const bool convinced = status.alike >= alike_to_convince;

    if (status.acquired()) {
        if (++status.misses < misses_to_give_up && !convinced)
            return;
        d_noise.interrupt(measured.link);
        status.alike = 0;
    } else if ((++status.failures % misses_to_give_up == 0 || convinced) &&
               d_graph.child(measured.link / 2) >= 0) {
        anchor_frequency(measured);
        status.alike = 0;
    }
    anchor_phase(measured);
    learn_from(measured);
}

void oscillator_filter::anchor_phase(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    d_model.state.reset(d_model.link_phase(measured.link, measured.time),
                        d_model.phase_direction(measured.link), innovation(measured),
                        phase_noise_of(measured));
    if (!std::exchange(status.anchored, true) && d_graph.child(measured.link / 2) >= 0)
        --d_unanchored;
    status.last_time = measured.time;
    status.streak = status.misses = 0;
}

void oscillator_filter::anchor_frequency(const link_measurement& measured)
{
    const combination frequency = d_model.link_frequency(measured.link);
    const double gap = measured.time - d_links[measured.link].last_seen;
    const double change =
        (measured.has_frequency() ? measured.frequency : 0) - d_model.state.mean(frequency);
    d_model.state.reset(frequency, d_model.frequency_direction(measured.link), change,
                        measured.has_frequency() ? frequency_noise_of(measured) : 1 / square(gap));
    if (std::abs(change) * gap > pi) {
        d_noise.interrupt(measured.link);
        d_noise.interrupt(measured.link ^ 1);
    }
}

void oscillator_filter::learn_from(const link_measurement& measured)
{
    d_noise.add(measured.link, measured.time, measured.phase, measured.variance,
                d_model.state.mean(d_model.link_frequency(measured.link)));
}

bool oscillator_filter::trusts(int edge_index) const
{
    return d_links[2 * edge_index].holds() && d_links[2 * edge_index + 1].holds();
}

error_model& oscillator_filter::extrapolate(instant when)
{
    auto& state = d_model.state;
    state.apply_pending();
    const int aps = d_graph.aps();
    for (int ap = 0; ap < aps; ++ap)
        d_phases[ap] = d_model.ap_phase(ap, when);
    for (int ap = 0; ap < aps; ++ap) {
        const auto& cross = state.covariance_with(d_phases[ap]);
        for (int other = 0; other <= ap; ++other)
            d_covariance[ap * aps + other] = d_covariance[other * aps + ap] =
                d_phases[other].apply(cross.data());
        d_errors.own[ap] = d_model.ap_drift(ap, when);

        auto& estimate = d_estimates[ap];
        estimate.phase = wrap(state.mean(d_phases[ap]));
        estimate.frequency = state.mean(d_model.ap_frequency(ap));
        if (aps > 1) {
            // The rates are against its first neighbour; both of an AP's phases extrapolate.
            const auto [other, index] = d_graph.neighbours(ap).front();
            const double noise = d_noise.phase_noise(ap) + d_noise.phase_noise(other);
            estimate.phase_noise = (d_network.oscillators[ap].shared ? 4 : 2) * noise;
            estimate.frequency_variance =
                4 * std::max(0.0, state.variance(d_model.link_frequency(2 * index)));
            estimate.wander = 4 * (d_noise.wander(ap) + d_noise.wander(other));
        }
    }
    return d_errors;
}

oscillator_model oscillator_filter::learned(int ap) const
{
    oscillator_model model = d_network.oscillators[ap];
    model.phase_noise = d_noise.phase_noise(ap);
    model.wander = d_noise.wander(ap);
    return model;
}

oscillator_filter::link_estimate oscillator_filter::predict_link(int tx, int rx, double time) const
{
    const int link = d_graph.link(tx, rx);
    if (link < 0)
        throw std::invalid_argument("the graph has no such link");
    const auto& status = d_links[link];
    const combination phase = d_model.link_phase(link, time);
    const double variance = d_model.state.variance(phase) + d_model.link_drift(link, time);
    return { wrap(d_model.state.mean(phase)), status.anchored ? variance : unknown_phase_variance,
             d_model.state.mean(d_model.link_frequency(link)), d_noise.noise_factor(link),
             status.holds() };
}

} // namespace gr::tddcal
