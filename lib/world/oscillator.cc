// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

//! Of tied synthesisers' phase noise. A correction then ages about as fast as with two free ones.
constexpr double reference_share = 0.7;

// The limits of a leap. At the first, a random walk strays 2 % more in variance than a pulled one.
constexpr double longest_leap_in_pull_times = 0.5;
constexpr double most_leap_wander = 1e-7; // rad^2; it bends the phase by 0.003 degrees
constexpr double most_leap_noise = 0.1;   // rad^2; half a cycle is then ten deviations

} // namespace

oscillator::oscillator(const oscillator_model& model, double frequency, gaussian random)
    : d_model(model), d_random(random), d_step(step_of(1)), d_frequency(frequency)
{
}

void oscillator::follow(const phase_trace& trace)
{
    d_trace = &trace;
    d_carrier = trace_phase();
}

void oscillator::tie_synthesisers(double jitter)
{
    d_jitter = d_model.shared || d_model.pull > 0 ? 0 : jitter; // those are tied already
    d_step = step_of(1);
}

void oscillator::set_phase_noise(double variance_per_sample)
{
    d_model.phase_noise = variance_per_sample;
    d_step = step_of(1);
}

void oscillator::set_reference(double frequency, double wander)
{
    d_frequency = frequency;
    d_model.wander = wander;
    d_step = step_of(1);
}

void oscillator::retune()
{
    d_tx_start = d_random.angle();
    d_rx_start = d_random.angle();
}

double oscillator::common_noise() const
{
    return d_jitter > 0 ? reference_share * d_model.phase_noise : 0;
}

double oscillator::pull() const
{
    return d_jitter > 0 ? (d_model.phase_noise - common_noise()) / (2 * square(d_jitter))
                        : d_model.pull;
}

oscillator::step oscillator::step_of(double samples) const
{
    const double common = common_noise(), own = d_model.phase_noise - common, pull = this->pull();
    const double span = pull > 0 ? -std::expm1(-2 * pull * samples) / (2 * pull) : samples;
    return { samples, pull > 0 ? std::exp(-pull * samples) : 1, std::sqrt(own * span),
             std::sqrt(d_model.wander * samples), std::sqrt(common * samples) };
}

double oscillator::advance(double samples)
{
    d_time += samples;
    if (d_trace) {
        const double before = std::exchange(d_carrier, trace_phase());
        return wrap(d_carrier - before);
    }
    if (samples != d_step.samples)
        d_step = step_of(samples);

    double rotation = d_frequency * samples;
    if (d_step.wander > 0) {
        // The integral of a random walk: half its end value, plus an independent part.
        const double change = d_step.wander * d_random();
        rotation += samples * (0.5 * change + d_step.wander * d_random() * std::sqrt(1.0 / 12));
        d_frequency += change;
    }
    if (d_step.common > 0)
        rotation += d_step.common * d_random();
    d_carrier = wrap(d_carrier + rotation);
    d_tx_noise = d_step.decay * d_tx_noise + d_step.noise * d_random();
    d_rx_noise =
        d_model.shared ? d_tx_noise : d_step.decay * d_rx_noise + d_step.noise * d_random();
    return rotation;
}

std::optional<phase_leap> oscillator::leap(int samples)
{
    const double noise = d_model.phase_noise;
    if (d_trace || pull() * samples > longest_leap_in_pull_times ||
        d_model.wander * square(samples) * samples > most_leap_wander ||
        noise * samples > most_leap_noise)
        return std::nullopt;
    const std::array start{ tx_phase(), rx_phase() };
    const double tx_noise = d_tx_noise, rx_noise = d_rx_noise, rotation = advance(samples);
    return phase_leap{ start,
                       { rotation + d_tx_noise - tx_noise, rotation + d_rx_noise - rx_noise },
                       std::sqrt(noise),
                       d_model.shared ? 1
                       : d_jitter > 0 ? reference_share
                                      : 0,
                       { d_random.key(), d_random.key() } };
}

void oscillator::run(binary_angle* tx, binary_angle* rx, int count)
{
    if (d_trace) {
        for (int i = 0; i < count; ++i, advance(1)) {
            tx[i] = to_binary_angle(tx_phase());
            rx[i] = to_binary_angle(rx_phase());
        }
        return;
    }
    const step one = step_of(1);
    d_draws.resize(4 * count);
    d_random.fill(d_draws.data(),
                  ((d_model.shared ? 1 : 2) + (one.wander > 0) + (one.common > 0)) * count, 1);
    const float *tx_draws = d_draws.data(),
                *rx_draws = d_model.shared ? tx_draws : tx_draws + count;
    const float* wander_draws = rx_draws + count;
    const float* common_draws = wander_draws + (one.wander > 0) * count;
    double carrier = d_carrier, frequency = d_frequency, tx_noise = d_tx_noise,
           rx_noise = d_rx_noise;
    for (int i = 0; i < count; ++i) {
        tx[i] = to_binary_angle(carrier + d_tx_start + tx_noise);
        rx[i] = to_binary_angle(carrier + d_rx_start + rx_noise);
        carrier += frequency + one.common * common_draws[i];
        frequency += one.wander * wander_draws[i];
        tx_noise = one.decay * tx_noise + one.noise * tx_draws[i];
        rx_noise = one.decay * rx_noise + one.noise * rx_draws[i];
    }
    d_time += count;
    d_carrier = wrap(carrier);
    d_frequency = frequency;
    d_tx_noise = tx_noise;
    d_rx_noise = rx_noise;
}

double oscillator::trace_phase()
{
    const auto& [time, phase] = *d_trace;
    std::size_t& i = d_trace_index;
    while (i + 1 < time.size() && time[i + 1] <= d_time)
        ++i;
    if (i + 1 == time.size() || d_time <= time[i])
        return wrap(phase[i]);
    return wrap(phase[i] +
                (phase[i + 1] - phase[i]) * (d_time - time[i]) / (time[i + 1] - time[i]));
}

std::vector<oscillator> make_oscillators(const network_model& network, const air_config& config)
{
    const auto& models = config.oscillators.empty() ? network.oscillators : config.oscillators;
    if (config.frequency_offsets.size() != models.size())
        throw std::invalid_argument("the air and the plan have different numbers of APs");
    const bool traced = !config.trace.time.empty();
    std::vector<oscillator> oscillators;
    for (std::uint32_t ap = 0; ap < models.size(); ++ap) {
        oscillators.emplace_back(traced ? oscillator_model{} : models[ap],
                                 traced ? 0 : config.frequency_offsets[ap],
                                 gaussian(config.seed, ap));
        oscillators.back().tie_synthesisers(config.synthesiser_jitter);
        if (!config.aligned)
            oscillators.back().retune();
    }
    if (traced)
        oscillators.back().follow(config.trace);
    return oscillators;
}

} // namespace gr::tddcal
