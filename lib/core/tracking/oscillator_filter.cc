// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator_filter.h"

#include "core/angles.h"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr double gate = 5;            // standard deviations
constexpr double moving_gate = 4;     // the same, beyond which a moving link is taken to have leapt
constexpr double widest_drift = 0.6;  // rad: half a cycle is then 5 standard deviations away
constexpr double widest_spread = 0.8; // rad: a prediction that is vaguer cannot be found wrong
constexpr double slope_floor = 0.5;   // rad between pilots: their own slope only counts the cycles
constexpr double least_noise = 1e-12; // rad^2: any less, and rounding would spoil the covariance
constexpr double most_far_share = 0.2;
constexpr int alike_to_convince = 3;
constexpr int updates_to_refer = 16;

// A moving link may step, so each agreement proves less, and each miss too.
constexpr int still_proof = 5, moving_proof = 12;
constexpr int still_tolerance = 2 * link_trust::miss_cost - 1;
constexpr int moving_tolerance = 3 * link_trust::miss_cost - 1;

// Each test raises a false alarm about once in 200,000 measurements, or less.
constexpr double phase_slack = 0.75, phase_alarm = 10; // standard deviations
constexpr double drift_slack = 0.15, drift_alarm = 30; // the same, for errors too small to unlock
constexpr double slope_alarm = 20;                     // a log likelihood ratio
constexpr double least_to_alarm = 3.5; // measurements, so that a few wild ones raise none

constexpr int scatter_memory = 16, lean_memory = 4; // measurements
constexpr double one_sided_lean = 0.7;              // which five outliers to one side reach
constexpr int rare_shift_spacings = 500;            // a step that comes sooner is wander

// rad^2. A phase that is as vague as the first is set to the second, which is as good as unknown.
constexpr double greatest_variance = 1e4, vague_variance = 1e2;

// Frequencies, in rad between measurements.
constexpr double most_adopted_spread = 0.1;                     // a locked AP's cycles stay counted
constexpr double unknown_spread = 100;                          // wider than any CFO
constexpr double least_slope_error = 0.6, most_slope_error = 2; // beyond fading, short of an alias
constexpr double link_rate_slack = 0.05; // for the noise in a slow link's estimated rate

double sign_of(int link) { return link % 2 ? -1 : 1; }

} // namespace

oscillator_filter::oscillator_filter(const network_model& network)
    : phase_filter(network), d_links_move(network.link_doppler > 0),
      d_proof(d_links_move ? moving_proof : still_proof), d_noise(d_network, d_graph),
      d_model(d_network, d_graph, d_noise), d_links(2 * network.edges.size()),
      d_edges(network.edges.size()), d_unheard(2 * (network.aps() - 1)), d_phases(network.aps()),
      d_covariance(network.aps() * network.aps()), d_errors(network.aps())
{
    d_errors.covariance = d_covariance.data();
}

void oscillator_filter::adopt_frequencies(const std::vector<ap_estimate>& estimates)
{
    if (static_cast<int>(estimates.size()) != d_graph.aps() || d_updates > 0)
        throw std::invalid_argument("a filter adopts one estimate for each AP, before it starts");
    d_adopted = true;
    double sum = 0, count = 0;
    for (const auto& each : estimates) {
        sum += each.locked ? each.frequency : 0;
        count += each.locked;
    }
    for (int ap = 0; ap < d_graph.aps(); ++ap) {
        // The variance is that of twice a difference, against a neighbour that may be lost.
        if (const auto& known = estimates[ap]; known.locked)
            d_model.set_frequency(ap, known.frequency - sum / count,
                                  std::min(known.frequency_variance / 4,
                                           square(most_adopted_spread / d_network.interval)));
    }
}

void oscillator_filter::forget_receive_phase(int ap)
{
    d_model.forget_receive_phase(ap);
    for (const auto& neighbour : d_graph.neighbours(ap))
        d_noise.interrupt(d_graph.link(neighbour.ap, ap));
}

void oscillator_filter::absorb(std::vector<link_measurement>& measurements, double)
{
    std::sort(measurements.begin(), measurements.end(), [](const auto& a, const auto& b) {
        return std::tie(a.time, a.link) < std::tie(b.time, b.link);
    });
    for (const auto& each : measurements) {
        // An edge that closes a cycle can only be judged against a whole tree.
        if (d_unheard > 0 && d_graph.child(each.link / 2) < 0)
            continue;
        d_model.advance(each.time);
        note_arrival(each);
        if (each.has_frequency())
            take_slope(each);
        take_phase(each);
    }
    if (d_noise.refresh())
        bound_certainty();
    if (++d_updates % updates_to_refer == 0) {
        bound_variances();
        d_model.refer_to(reference_ap());
    }
}

int oscillator_filter::reference_ap() const
{
    const auto newest =
        std::max_element(d_links.begin(), d_links.end(),
                         [](const auto& a, const auto& b) { return a.last_time < b.last_time; });
    return d_graph.sender(static_cast<int>(newest - d_links.begin()));
}

void oscillator_filter::bound_certainty()
{
    // A frequency that was found while the noise was thought lower is not as sure as it seemed.
    for (int index = 0; index < d_graph.edge_count(); ++index) {
        const auto [a, b] = d_graph.ends(index);
        const double age = d_model.time() - d_edges[index].start;
        if (d_graph.child(index) < 0 || !(age > d_network.interval) ||
            d_network.oscillators[a].pull > 0 || d_network.oscillators[b].pull > 0)
            continue;
        const double walk = (d_noise.phase_noise(a) + d_noise.phase_noise(b)) /
                            (d_links[2 * index].heard && d_links[2 * index + 1].heard ? 2 : 1);
        const double flicker =
            2 * flicker::modes * (d_noise.phase_flicker(a) + d_noise.phase_flicker(b));
        const double lacking = (walk + flicker / age) / age -
                               d_model.state.variance(d_model.link_frequency(2 * index));
        if (lacking > 0)
            d_model.state.widen(d_model.frequency_direction(2 * index), lacking);
    }
}

void oscillator_filter::bound_variances()
{
    // Across a link that is not heard they grow without end, and their rounding would swamp what
    // is known among the APs beyond it.
    for (int link = 0; link < static_cast<int>(d_links.size()); ++link) {
        if (d_links[link].trust.holds() &&
            d_model.time() - d_links[link].last_time < updates_to_refer * d_network.interval)
            continue;
        const combination phase = d_model.link_phase(link, d_model.time());
        if (d_graph.child(link / 2) >= 0 && d_model.state.variance(phase) > greatest_variance) {
            d_model.state.reset(phase, d_model.phase_direction(link), 0, vague_variance);
            d_links[link].anchored = false;
        }
    }
}

void oscillator_filter::note_arrival(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    const double gap = status.heard ? measured.time - status.last_seen : d_network.interval;
    if (!std::exchange(status.heard, true)) {
        d_unheard -= d_graph.child(measured.link / 2) >= 0;
        status.last_gap = gap;
        d_edges[measured.link / 2].last_shift = measured.time;
        d_edges[measured.link / 2].start =
            d_adopted ? -std::numeric_limits<double>::infinity() : measured.time;
        status.last_variance = measured.variance;
    }
    status.last_seen = measured.time;
    status.spacing = std::min(gap, std::exchange(status.last_gap, gap));
    if (gap > silent_intervals * d_network.interval) {
        d_edges[measured.link / 2].slope = {};
        if (d_links_move)
            status.trust.suspend(still_proof);
    }
    if (d_links_move) {
        // A stated variance scatters by itself, which is no fading.
        constexpr double scatter = 0.2;
        const double change =
            std::log(measured.variance / std::exchange(status.last_variance, measured.variance));
        status.fading = std::max(std::abs(change) / 2 - scatter, 0.0) / gap;
        d_model.move_link(measured.link / 2, measured.time,
                          std::max(status.fading, d_links[measured.link ^ 1].fading));
    }
}

oscillator_filter::comparison oscillator_filter::compare(const link_measurement& measured) const
{
    comparison found{ d_model.link_phase(measured.link, measured.time), 0, phase_noise_of(measured),
                      0 };
    found.error = wrap(measured.phase - d_model.state.mean(found.phase));
    found.spread = std::sqrt(std::max(d_model.state.variance(found.phase), 0.0) + found.noise);
    return found;
}

double oscillator_filter::phase_noise_of(const link_measurement& measured) const
{
    // A late measurement also differs by the drift since it was taken.
    return std::max(d_noise.noise_factor(measured.link) * measured.variance, least_noise) +
           d_model.link_drift(measured.link, measured.time);
}

double oscillator_filter::frequency_noise_of(const link_measurement& measured) const
{
    // Phase noise tilts a line fitted over `length` samples with a variance of 6/5 rate / length.
    const double length = std::sqrt(12 * measured.variance / measured.frequency_variance + 1);
    return measured.frequency_variance + square(d_network.link_doppler) +
           1.2 * (d_noise.phase_noise(measured.tx) + d_noise.phase_noise(measured.rx)) / length;
}

bool oscillator_filter::knows_cycles(int link, double gap) const
{
    return d_model.state.variance(d_model.link_frequency(link)) * square(gap) <=
           square(widest_drift);
}

bool oscillator_filter::bypassed(int edge_index)
{
    if (d_graph.is_tree() || d_graph.child(edge_index) < 0)
        return false;
    std::vector<char> others(d_graph.edge_count());
    for (int other = 0; other < d_graph.edge_count(); ++other)
        others[other] = other != edge_index && trusts(other) &&
                        d_model.time() - d_links[2 * other].last_time < 2 * d_network.interval;
    return d_graph.joins(others, d_graph.ends(edge_index));
}

void oscillator_filter::take_slope(const link_measurement& measured)
{
    // Phases alone cannot tell frequencies apart that differ by a whole cycle between measurements.
    // The slope within the pilots can. Echoes and transients bias it, so it is used for no more.
    auto& edge = d_edges[measured.link / 2];
    const double sign = sign_of(measured.link), noise = frequency_noise_of(measured);
    const double spacing = d_links[measured.link].spacing;
    const combination frequency = d_model.link_frequency(measured.link);
    const double expected = d_model.state.mean(frequency);
    edge.slope.add(sign * measured.frequency, noise);

    if (!d_links[measured.link].trust.holds() && !knows_cycles(measured.link, spacing)) {
        if (const double enough = square(slope_floor / spacing); edge.slope.variance() <= enough)
            d_model.state.update(frequency, sign * edge.slope.mean() - expected, enough);
        return;
    }

    // On a still link, any frequency but an alias would soon show in the phases.
    const double interval = d_network.interval;
    const double allowed =
        d_links_move ? std::clamp(4 * d_network.link_doppler, least_slope_error / interval,
                                  most_slope_error / interval)
                     : pi / interval;
    const double weight = 2 * allowed / std::max(noise, square(allowed / 2));
    const auto add_to = [&](shift_test& test) {
        return test.add(weight * sign * (measured.frequency - expected), weight * allowed,
                        slope_alarm / least_to_alarm);
    };
    // A transmitter that still settles tilts its own pilots by more than a moving link is allowed.
    // A wrong frequency tilts both directions.
    link_status &own = d_links[measured.link], &reverse = d_links[measured.link ^ 1];
    add_to(own.slope_error);
    const bool is_one_sided = d_links_move && reverse.heard &&
                              own.slope_error.shared_with(reverse.slope_error) < slope_alarm / 2;
    if (add_to(edge.slope_error) > slope_alarm && !is_one_sided) {
        edge.slope = {};
        restart(measured);
    }
}

void oscillator_filter::take_phase(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    // Without pilots that tell frequency, the first steps must be taken as less than half a cycle.
    if (!status.anchored || ((measured.has_frequency() || status.settled) &&
                             !knows_cycles(measured.link, measured.time - status.last_time))) {
        anchor_phase(measured);
        // The noise that was assumed may be what hides the cycles, so learning cannot wait for
        // them.
        if (!d_links_move && d_edges[measured.link / 2].restarts == 0)
            d_noise.add(measured.link, { measured.time, measured.phase, measured.variance },
                        std::nullopt, 0);
        else
            d_noise.skip(measured.link);
        return;
    }
    if (d_links_move)
        take_on_moving_link(measured, compare(measured));
    else
        take_on_still_link(measured, compare(measured));
}

void oscillator_filter::take_on_still_link(const link_measurement& measured,
                                           const comparison& found)
{
    auto& status = d_links[measured.link];
    const bool fits = std::abs(found.error) <= gate * found.spread;
    judge(measured.link, found, fits);
    if (fits) {
        d_model.state.update(found.phase, found.error, found.noise);
        status.last_time = measured.time;
        status.alike = 0;
        learn_from(measured);
        if (has_shifted(measured.link, found))
            follow_shift(measured, found);
    } else {
        take_outlier(measured, found);
    }
    // Misses that scatter closely around their predictions are a burst of noise.
    const bool is_biased =
        std::abs(status.lean) > one_sided_lean || status.far_share > most_far_share;
    if (status.trust.exhausted() && is_biased && found.spread < widest_spread)
        restart(measured);
}

void oscillator_filter::take_outlier(const link_measurement& measured, const comparison& found)
{
    // Outliers that agree with each other mean that the phase has jumped. Others are interference,
    // unless the link has yet to prove itself.
    auto& status = d_links[measured.link];
    const double error = found.error;
    const double change = std::abs(wrap(error - std::exchange(status.last_outlier, error)));
    status.alike = change < std::max(2 * found.spread, std::abs(error) / 4) ? status.alike + 1 : 1;
    status.lean += (std::copysign(1, error) - status.lean) / lean_memory;
    const bool jumped = status.alike >= alike_to_convince;
    if (status.settled && (!jumped || bypassed(measured.link / 2))) {
        if (!status.trust.holds())
            learn_from(measured);
        return;
    }
    if (status.settled) {
        d_noise.interrupt(measured.link);
        status.trust.forgive(d_proof);
    }
    anchor_phase(measured);
    learn_from(measured);
}

void oscillator_filter::take_on_moving_link(const link_measurement& measured,
                                            const comparison& found)
{
    // A surprise is laid to the link, which leaves the oscillators' estimates as they are. If it
    // was theirs, the two directions go on erring to opposite sides.
    auto& status = d_links[measured.link];
    const int index = measured.link / 2;
    const bool fits = std::abs(found.error) <= moving_gate * found.spread;
    judge(measured.link, found, fits);
    if (!fits)
        d_model.loosen_link(index, found.error);
    d_model.state.update(found.phase, found.error, found.noise);
    status.last_time = measured.time;

    // An edge that fails or scatters again and again may be noisier than was thought.
    if (fits || d_edges[index].restarts > 1 || d_edges[index].scatter > square(2))
        learn_from(measured);
    else
        d_noise.skip(measured.link);
    const bool shifted = has_shifted(measured.link, found);
    if (shifted && status.trust.spotless() && d_links[measured.link ^ 1].trust.spotless())
        follow_shift(measured, found);
    else if (shifted || status.trust.exhausted())
        restart(measured);
}

void oscillator_filter::judge(int link, const comparison& found, bool fits)
{
    // However much noise has been learned, a phase that is a quarter cycle off does not agree.
    auto& status = d_links[link];
    const bool far = std::abs(found.error) > pi / 2;
    status.far_share += (far - status.far_share) / scatter_memory;
    d_outliers += !fits;

    const int tolerance = d_links_move ? moving_tolerance : still_tolerance;
    if (far || !fits) {
        status.trust.doubt(link_trust::miss_cost, tolerance);
    } else if (d_links_move &&
               std::abs(d_model.link_rate(link / 2)) >
                   2 * d_network.link_doppler + link_rate_slack / d_network.interval) {
        // A link rotates this fast only for moments. A radio that steps with each burst keeps on.
        status.trust.doubt(1, tolerance);
    } else {
        status.trust.agree();
    }
    status.settled |= status.trust.holds();
    if (trusts(link / 2) || (status.trust.holds() && !d_links[link ^ 1].heard))
        d_edges[link / 2].restarts = 0;
}

bool oscillator_filter::has_shifted(int link, const comparison& found)
{
    // Errors may scatter more than the noise that has been learned so far. That is no shift.
    auto& edge = d_edges[link / 2];
    const double sigmas = std::clamp(sign_of(link) * found.error / found.spread, -gate, gate);
    edge.scatter += (square(sigmas - std::exchange(edge.last_sigmas, sigmas)) / 2 - edge.scatter) /
                    scatter_memory;
    const double error = sigmas / std::sqrt(std::max(edge.scatter, 1.0));
    if (edge.slow_error.add(error, drift_slack, gate) > drift_alarm) {
        edge.slow_error = {};
        d_noise.expect_drift();
    }
    return edge.phase_error.add(error, phase_slack, phase_alarm / least_to_alarm) > phase_alarm;
}

void oscillator_filter::follow_shift(const link_measurement& measured, const comparison& found)
{
    // Errors that each fit, but keep to one side: the frequency has made a small step.
    const int index = measured.link / 2;
    auto& edge = d_edges[index];
    edge.phase_error = {};
    if (d_graph.child(index) < 0)
        return;
    const double spacing = d_links[measured.link].spacing, error = 2 * found.spread;
    const double gain = 1 - found.noise / square(found.spread);
    d_model.state.widen(d_model.frequency_direction(measured.link),
                        square(error * gain / 2 / spacing));
    // One step is an event; steps that keep coming are wander, and must be learned.
    const bool rare = measured.time - std::exchange(edge.last_shift, measured.time) >
                      rare_shift_spacings * spacing;
    if (!rare)
        d_noise.expect_drift();
    for (const int link : { 2 * index, 2 * index + 1 }) {
        d_model.state.widen(d_model.phase_direction(link), square(error) * gain);
        d_links[link].trust.suspend(still_proof);
        if (rare)
            d_noise.interrupt(link);
    }
}

void oscillator_filter::anchor_phase(const link_measurement& measured)
{
    auto& status = d_links[measured.link];
    const comparison found = compare(measured);
    // Where other edges vouch for the oscillators, it is the link's own phase that is unknown.
    const bool own = bypassed(measured.link / 2);
    if (own && d_links_move) {
        d_model.loosen_link(measured.link / 2, pi);
        d_model.state.update(found.phase, found.error, found.noise);
    } else if (!own) {
        d_model.state.reset(found.phase, d_model.phase_direction(measured.link), found.error,
                            found.noise);
    }
    status.anchored = true;
    status.settled = false;
    status.last_time = measured.time;
    status.alike = 0;
    status.trust.suspend(d_proof);
}

void oscillator_filter::restart(const link_measurement& measured)
{
    const int index = measured.link / 2;
    auto& edge = d_edges[index];
    const bool first = edge.restarts++ == 0;
    edge.slope_error = edge.phase_error = {};
    if (first)
        edge.slope = {};
    d_noise.expect_drift();
    for (const int link : { 2 * index, 2 * index + 1 }) {
        auto& status = d_links[link];
        if (status.settled || status.trust.exhausted())
            status.trust.forgive(status.settled ? d_proof : link_trust::most_doubt - 1);
        status.trust.suspend(d_proof);
        status.anchored = status.settled = false;
        status.lean = 0;
        status.slope_error = {};
        if (first)
            d_noise.interrupt(link);
    }
    if (d_links_move)
        d_model.forget_link_rate(index);
    if (d_graph.child(index) < 0 || bypassed(index))
        return;

    // With no slope to count its cycles, the smallest alias is the one that is found.
    const combination frequency = d_model.link_frequency(measured.link);
    const double spread = measured.has_frequency() ? unknown_spread : 1;
    d_model.state.reset(frequency, d_model.frequency_direction(measured.link),
                        measured.has_frequency() ? 0 : -d_model.state.mean(frequency),
                        square(spread / d_links[measured.link].spacing));
}

void oscillator_filter::learn_from(const link_measurement& measured)
{
    // Phases that are all over the circle are no oscillator's noise.
    if (d_links[measured.link].far_share > most_far_share)
        return d_noise.interrupt(measured.link);
    d_noise.add(measured.link, { measured.time, measured.phase, measured.variance },
                d_model.state.mean(d_model.link_frequency(measured.link)),
                d_links_move ? d_model.link_bend(measured.link / 2) : 0);
}

bool oscillator_filter::trusts(int edge_index) const
{
    return d_links[2 * edge_index].trust.holds() && d_links[2 * edge_index + 1].trust.holds();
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

oscillator_model oscillator_filter::learned(int ap) const { return d_noise.without_flicker(ap); }

int oscillator_filter::link_between(int tx, int rx) const
{
    const int link = d_graph.link(tx, rx);
    if (link < 0)
        throw std::invalid_argument("the graph has no such link");
    return link;
}

std::vector<noise_learner::allan_point> oscillator_filter::allan_variances(int tx, int rx) const
{
    return d_noise.allan_variances(link_between(tx, rx));
}

oscillator_filter::link_estimate oscillator_filter::predict_link(int tx, int rx, double time) const
{
    const int link = link_between(tx, rx);
    const auto& status = d_links[link];
    const combination phase = d_model.link_phase(link, time);
    const double variance =
        std::max(d_model.state.variance(phase), 0.0) + d_model.link_drift(link, time);
    return { wrap(d_model.state.mean(phase)), status.anchored ? variance : unknown_phase_variance,
             d_model.state.mean(d_model.link_frequency(link)), d_noise.noise_factor(link),
             status.trust.holds() };
}

} // namespace gr::tddcal
