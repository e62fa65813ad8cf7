// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator_states.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

// A little of a shared oscillator's noise is taken as separate, so that a link's phase may creep.
constexpr double shared_correlation = 0.9999;

// However well the references are said to agree, allow this drift between measurements, rad.
constexpr double least_offset = 0.02;

// A link whose gain changes at a pace u gains this times u^3 in the variance of its rate, a sample.
constexpr double rate_noise = 0.25;

int state_count(const network_model& network)
{
    const bool plls = std::any_of(network.oscillators.begin(), network.oscillators.end(),
                                  [](const auto& model) { return model.pull > 0; });
    const int edges = static_cast<int>(network.edges.size()), cycles = edges - network.aps() + 1;
    return (plls ? 5 : 3) * network.aps() + (network.link_doppler > 0 ? 2 * edges : cycles);
}

} // namespace

oscillator_states::oscillator_states(const network_model& network,
                                     const link_graph& graph,
                                     const noise_learner& noise)
    : state(state_count(network)), d_network(network), d_graph(graph), d_noise(noise),
      d_aps(network.aps())
{
    int next = state.size();
    for (int index = 0; index < graph.edge_count(); ++index) {
        if (network.link_doppler > 0) {
            d_own_phase.push_back(next -= 2);
            d_motions.emplace_back();
            state.add_noise(own_rate(index), own_rate(index), square(network.link_doppler));
        } else {
            d_own_phase.push_back(graph.child(index) < 0 ? --next : -1);
        }
    }
    for (int ap = 0; ap < d_aps; ++ap) {
        const double spread =
            std::max(network.oscillators[ap].offset_spread, least_offset / network.interval);
        state.add_noise(frequency(ap), frequency(ap), square(spread));
    }
}

double oscillator_states::noise_over(int ap, double span) const
{
    const double pull = d_network.oscillators[ap].pull;
    span = std::abs(span);
    return d_noise.phase_noise(ap) * (pull > 0 ? -std::expm1(-2 * pull * span) / (2 * pull) : span);
}

void oscillator_states::advance(double time)
{
    const double span = time - d_time;
    if (span <= 0)
        return;
    d_time = time;
    if (std::isnan(span))
        return;

    state.add_states(transmit(0), frequency(0), d_aps, span);
    state.add_states(receive(0), frequency(0), d_aps, span);
    for (int ap = 0; ap < d_aps; ++ap) {
        int tx = transmit(ap), rx = receive(ap);
        const double wander = d_noise.wander(ap) * span;
        state.add_noise(frequency(ap), frequency(ap), wander);
        state.add_noise(tx, rx, wander * square(span) / 3);
        for (const int phase : { tx, rx }) {
            state[phase] = wrap(state[phase]);
            state.add_noise(phase, frequency(ap), wander * span / 2);
            state.add_noise(phase, phase, wander * square(span) / 3);
        }

        const auto& model = d_network.oscillators[ap];
        if (model.pull > 0) {
            for (int* phase : { &tx, &rx })
                state.scale_states(*phase = jitter(*phase), 1, std::exp(-model.pull * span));
        }
        const double noise = noise_over(ap, span);
        state.add_noise(tx, tx, noise);
        state.add_noise(rx, rx, noise);
        if (model.shared)
            state.add_noise(tx, rx, shared_correlation * noise);
    }
    if (d_modes == 0 && d_noise.flickers())
        add_modes();
    advance_modes(span);
}

flicker::step oscillator_states::mode_step(int mode, double span) const
{
    return { flicker::lifetimes[mode] * d_network.interval, span };
}

void oscillator_states::add_mode_noise(int mode, int ap, double share)
{
    const int tx = mode_of(mode, transmit(ap)), rx = mode_of(mode, receive(ap));
    const int rate = mode_of(mode, frequency(ap));
    const double noise = share * d_noise.phase_flicker(ap);
    state.add_noise(tx, tx, noise);
    state.add_noise(rx, rx, noise);
    if (d_network.oscillators[ap].shared)
        state.add_noise(tx, rx, shared_correlation * noise);
    state.add_noise(rate, rate, share * d_noise.frequency_flicker(ap));
}

void oscillator_states::add_modes()
{
    d_modes = flicker::modes;
    d_first_mode = state.size();
    state.grow(3 * d_modes * d_aps);
    for (int mode = 0; mode < d_modes; ++mode) {
        for (int ap = 0; ap < d_aps; ++ap)
            add_mode_noise(mode, ap, 1);
    }
}

void oscillator_states::advance_modes(double span)
{
    for (int mode = 0; mode < d_modes; ++mode) {
        const flicker::step step = mode_step(mode, span);
        for (const int first : { transmit(0), receive(0) })
            state.add_states(first, mode_of(mode, frequency(0)), d_aps, step.integral());
        state.scale_states(mode_of(mode, 0), 3 * d_aps, step.decay());
        for (int ap = 0; ap < d_aps; ++ap) {
            add_mode_noise(mode, ap, step.noise());
            const double level = d_noise.frequency_flicker(ap);
            state.add_noise(transmit(ap), receive(ap), level * step.integral_noise());
            for (const int phase : { transmit(ap), receive(ap) }) {
                state.add_noise(phase, phase, level * step.integral_noise());
                state.add_noise(phase, mode_of(mode, frequency(ap)),
                                level * step.integral_covariance());
            }
        }
    }
}

double oscillator_states::phase_flicker_over(int ap, double span) const
{
    double sum = 0;
    for (int mode = 0; mode < d_modes; ++mode)
        sum += d_noise.phase_flicker(ap) * mode_step(mode, span).noise();
    return sum;
}

double oscillator_states::frequency_flicker_over(int ap, double span) const
{
    double sum = 0;
    for (int mode = 0; mode < d_modes; ++mode)
        sum += d_noise.frequency_flicker(ap) * mode_step(mode, span).integral_noise();
    return sum;
}

void oscillator_states::move_link(int edge_index, double time, double fading)
{
    motion& link = d_motions[edge_index];
    const double span = time - link.time, doppler = d_network.link_doppler;
    if (span <= 0)
        return;
    link.time = time;
    if (std::isnan(span))
        return;

    // Through a fade, a gain's angle swings as fast as its size changes, and far above the Doppler.
    const int phase = d_own_phase[edge_index], rate = own_rate(edge_index);
    link.pace = std::sqrt(square(doppler) + std::min(square(state[rate]) + square(fading),
                                                     square(2 / d_network.interval)));
    const double noise = rate_noise * link.pace * square(link.pace) * span;
    if (noise * square(span) > 1) {
        forget_link_rate(edge_index);
        state.add_noise(phase, phase, square(two_pi));
        return;
    }
    state.add_states(phase, rate, 1, span);
    state[phase] = wrap(state[phase]);
    state.add_noise(rate, rate, noise);
    state.add_noise(phase, rate, noise * span / 2);
    state.add_noise(phase, phase, noise * square(span) / 3);
}

void oscillator_states::loosen_link(int edge_index, double angle)
{
    const int phase = d_own_phase[edge_index], rate = own_rate(edge_index);
    state.add_noise(phase, phase, square(angle));
    state.add_noise(rate, rate, std::min(square(angle), 0.25) / square(d_network.interval));
}

void oscillator_states::forget_link_rate(int edge_index)
{
    const int rate = own_rate(edge_index);
    d_direction.assign(state.size(), 0);
    d_direction[rate] = 1;
    state.reset(combination().add(rate, 1), d_direction, -state[rate],
                square(std::max(d_network.link_doppler, d_motions[edge_index].pace)));
}

double oscillator_states::link_bend(int edge_index) const
{
    return square(d_motions[edge_index].pace);
}

void oscillator_states::set_frequency(int ap, double mean, double variance)
{
    state[frequency(ap)] = mean;
    state.add_noise(frequency(ap), frequency(ap), variance - state.variance(ap_frequency(ap)));
}

void oscillator_states::add_phase(combination& sum, int phase_state, double time, double sign) const
{
    const int ap = phase_state < d_aps ? phase_state : phase_state - d_aps;
    const double span = std::isnan(d_time) ? 0 : time - d_time;
    sum.add(phase_state, sign);
    if (span != 0)
        sum.add(frequency(ap), sign * span);
    if (const double pull = d_network.oscillators[ap].pull; pull > 0)
        sum.add(jitter(phase_state), sign * std::exp(-pull * std::abs(span)));
    for (int mode = 0; mode < d_modes; ++mode) {
        const flicker::step step = mode_step(mode, span);
        sum.add(mode_of(mode, phase_state), sign * step.decay());
        if (span != 0)
            sum.add(mode_of(mode, frequency(ap)), sign * std::copysign(step.integral(), span));
    }
}

void oscillator_states::add_frequency(combination& sum, int ap, double sign) const
{
    sum.add(frequency(ap), sign);
    for (int mode = 0; mode < d_modes; ++mode)
        sum.add(mode_of(mode, frequency(ap)), sign);
}

combination oscillator_states::ap_frequency(int ap) const
{
    combination sum;
    add_frequency(sum, ap, 1);
    return sum;
}

combination oscillator_states::link_phase(int link, double time) const
{
    combination sum;
    add_phase(sum, receive(d_graph.receiver(link)), time, 1);
    add_phase(sum, transmit(d_graph.sender(link)), time, -1);
    if (d_own_phase[link / 2] >= 0)
        sum.add(d_own_phase[link / 2], 1);
    if (!d_motions.empty() && std::abs(time - d_motions[link / 2].time) > 0)
        sum.add(own_rate(link / 2), time - d_motions[link / 2].time);
    return sum;
}

double oscillator_states::link_drift(int link, double time) const
{
    const double span = std::abs(time - d_time);
    double sum = 0;
    if (span > 0) {
        for (const int ap : { d_graph.sender(link), d_graph.receiver(link) })
            sum += noise_over(ap, span) + d_noise.wander(ap) * span * square(span) / 3 +
                   phase_flicker_over(ap, span) + frequency_flicker_over(ap, span);
    }
    return sum;
}

combination oscillator_states::link_frequency(int link) const
{
    combination sum;
    add_frequency(sum, d_graph.receiver(link), 1);
    add_frequency(sum, d_graph.sender(link), -1);
    return sum;
}

combination oscillator_states::ap_phase(int ap, instant when) const
{
    combination sum;
    add_phase(sum, transmit(ap), when.send, 1);
    add_phase(sum, receive(ap), when.pilot, 1);
    return sum;
}

double oscillator_states::ap_drift(int ap, instant when) const
{
    if (std::isnan(d_time))
        return 0;
    const double send = when.send - d_time, pilot = when.pilot - d_time;
    const double both = std::max(0.0, std::min(send, pilot)), longer = std::max(send, pilot);
    const auto& model = d_network.oscillators[ap];
    double noise = noise_over(ap, send) + noise_over(ap, pilot);
    if (model.shared)
        noise += 2 * noise_over(ap, both) * std::exp(-model.pull * std::abs(send - pilot));
    const double cubes = std::abs(send) * square(send) + std::abs(pilot) * square(pilot) +
                         square(both) * (3 * longer - both);
    if (d_modes > 0) {
        // What the two phases share of their flicker is taken as fully correlated, as it nearly is.
        const double sent = phase_flicker_over(ap, send), heard = phase_flicker_over(ap, pilot);
        noise += sent + heard + (model.shared ? 2 * std::sqrt(sent * heard) : 0) +
                 square(std::sqrt(frequency_flicker_over(ap, send)) +
                        std::sqrt(frequency_flicker_over(ap, pilot)));
    }
    return noise + d_noise.wander(ap) * cubes / 3;
}

void oscillator_states::forget_receive_phase(int ap)
{
    d_direction.assign(state.size(), 0);
    d_direction[receive(ap)] = 1;
    state.widen(d_direction, unknown_phase_variance);
}

const std::vector<double>& oscillator_states::phase_direction(int link)
{
    d_direction.assign(state.size(), 0);
    const int child = d_graph.child(link / 2);
    if (child < 0) {
        d_direction[d_own_phase[link / 2]] = 1;
        return d_direction;
    }
    if (child == d_graph.receiver(link))
        d_direction[receive(child)] = 1;
    else
        d_direction[transmit(child)] = -1;
    // Further down, whatever is measured against a moved phase moves with it.
    for (const int ap : d_graph.order()) {
        if (const int parent = d_graph.parent(ap).ap; parent >= 0 && ap != child) {
            d_direction[transmit(ap)] = d_direction[receive(parent)];
            d_direction[receive(ap)] = d_direction[transmit(parent)];
        }
    }
    return d_direction;
}

const std::vector<double>& oscillator_states::frequency_direction(int link)
{
    d_direction.assign(state.size(), 0);
    const int child = d_graph.child(link / 2);
    d_direction[frequency(child)] = child == d_graph.receiver(link) ? 1 : -1;
    for (const int ap : d_graph.order()) {
        if (const int parent = d_graph.parent(ap).ap; parent >= 0 && ap != child)
            d_direction[frequency(ap)] = d_direction[frequency(parent)];
    }
    return d_direction;
}

const std::vector<double>& oscillator_states::common_direction(int phase_state)
{
    // On a tree, a transmit phase is only ever measured against the receive phases of the other
    // side. So there are two common phases, each of half the states.
    d_direction.assign(state.size(), 0);
    for (const int ap : d_graph.order()) {
        if (const int parent = d_graph.parent(ap).ap; parent >= 0)
            d_direction[transmit(ap)] = d_direction[receive(parent)];
        d_direction[receive(ap)] = 1 - d_direction[transmit(ap)];
    }
    if (d_direction[phase_state] == 0) {
        for (int phase = 0; phase < 2 * d_aps; ++phase)
            d_direction[phase] = 1 - d_direction[phase];
    }
    for (int index = 0; index < d_graph.edge_count(); ++index) {
        const auto [a, b] = d_graph.ends(index);
        if (d_own_phase[index] >= 0)
            d_direction[d_own_phase[index]] = d_direction[transmit(a)] - d_direction[receive(b)];
    }
    return d_direction;
}

void oscillator_states::refer_to(int ap)
{
    for (const int phase : { transmit(ap), receive(ap) })
        state.reset(combination().add(phase, 1), common_direction(phase), 0, 0);
    d_direction.assign(state.size(), 0);
    std::fill_n(&d_direction[frequency(0)], d_aps, 1);
    state.reset(combination().add(frequency(ap), 1), d_direction, 0, 0);
    state.symmetrise();
}

} // namespace gr::tddcal
