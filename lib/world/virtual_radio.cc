// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio.h"

#include "core/interpolator.h"

namespace gr::tddcal {
namespace {

constexpr int reach = interpolator::reach;
constexpr std::size_t kept_moments = 1 << 20;
constexpr double buffered_seconds = 0.25;
constexpr double overflow_seconds = 0.05;
constexpr std::size_t kept_events = 1000;

//! A converter's range ends at 1.
gr_complex clipped(gr_complex value)
{
    const auto clip = [](float part) {
        return std::isnan(part) ? 0 : std::clamp(part, -1.0f, 1.0f);
    };
    return { clip(value.real()), clip(value.imag()) };
}

} // namespace

virtual_radio::virtual_radio(const virtual_radio_config& config,
                             double rate,
                             double delay,
                             float noise,
                             std::uint64_t seed,
                             std::uint32_t index)
    : radiated(static_cast<int>(config.tx_chains.size()), -2 * lag), d_config(config),
      d_antennas(static_cast<int>(config.tx_chains.size())), d_rate(rate), d_delay(delay),
      d_noise_amplitude(noise),
      d_oscillator(config.model, config.frequency, gaussian(seed, 2 * index)),
      d_noise(seed, 2 * index + 1), d_faults(static_cast<std::uint32_t>(seed) + index),
      d_moments(kept_moments),
      d_clock_whole(static_cast<std::int64_t>(std::floor(config.clock_start))),
      d_clock_fraction(config.clock_start - std::floor(config.clock_start)),
      d_captured(d_antennas, -2 * lag), d_sampled(d_antennas)
{
    d_oscillator.retune();
    radiated.extend(2 * lag);
    d_captured.extend(lag);
}

virtual_radio::clock_time virtual_radio::clock_at(std::int64_t true_time, double shift) const
{
    const double rest =
        d_clock_fraction + d_config.clock_error * static_cast<double>(true_time) + shift;
    return { d_clock_whole + true_time + static_cast<std::int64_t>(std::floor(rest)),
             rest - std::floor(rest) };
}

double virtual_radio::true_time(std::int64_t whole, double fraction) const
{
    return (static_cast<double>(whole - d_clock_whole) + fraction - d_clock_fraction) /
           (1 + d_config.clock_error);
}

std::int64_t virtual_radio::last_pps() const
{
    return clock_at(d_now - d_now % std::llround(d_rate)).whole;
}

void virtual_radio::set_time(std::int64_t time, bool at_pps)
{
    if (at_pps) {
        d_next_pps_time = time;
        return;
    }
    const std::int64_t jump = time - now();
    d_clock_whole += jump;
    d_sampled = sample_buffer(d_antennas, d_sampled.end() + jump);
}

void virtual_radio::tune(bool transmit, bool dsp, double hertz)
{
    d_tuning[transmit][dsp] = two_pi * hertz / d_rate;
    if (!dsp)
        d_oscillator.retune();
}

void virtual_radio::report(protocol::flag what, std::int64_t time)
{
    if (events.size() < kept_events)
        events.push_back({ time, what });
}

bool virtual_radio::chance(double share)
{
    return share > 0 && std::bernoulli_distribution(std::min(share, 1.0))(d_faults);
}

void virtual_radio::send(const protocol::header& head, const gr_complex* samples)
{
    const auto count = static_cast<std::int64_t>(head.count);
    if (!d_in_burst) {
        const std::int64_t free =
            std::max(now() + reach + 1, d_bursts.empty() ? 0 : end_of(d_bursts.back()));
        d_queued_until = head.flags & protocol::timed ? head.time : free;
        d_discarding = d_queued_until < free || chance(late_share);
        if (d_discarding)
            report(protocol::late, d_queued_until);
        else
            d_bursts.push_back({ d_queued_until, {}, false, chance(underflow_share) });
    }
    d_in_burst = !(head.flags & protocol::end_of_burst);
    d_sending = true;
    d_queued_until += count;
    if (d_discarding)
        return;

    burst& last = d_bursts.back();
    std::transform(samples, samples + count * d_antennas, std::back_inserter(last.samples),
                   clipped);
    last.whole = !d_in_burst && !last.doomed;
    d_queued += count;
    if (last.doomed && !d_in_burst) {
        const std::int64_t items = end_of(last) - last.start,
                           kept = std::uniform_int_distribution<std::int64_t>(0, items)(d_faults);
        last.samples.resize(kept * d_antennas);
        d_queued -= items - kept;
    }
}

void virtual_radio::render_bursts(std::int64_t first, int count)
{
    d_rendered.assign(count * d_antennas, 0);
    d_switched.assign(count, false);
    for (burst& each : d_bursts) {
        if (each.start >= first + count)
            break;
        if (!each.whole && end_of(each) < first + count) {
            report(protocol::underflow, end_of(each));
            each.whole = true;
            d_discarding |= &each == &d_bursts.back();
        }
        for (std::int64_t time = std::max(first, each.start);
             time < std::min(first + count, end_of(each)); ++time) {
            // The digital mixer starts each burst at phase 0.
            const double mixer = d_tuning[true][true] * static_cast<double>(time - each.start);
            const gr_complex phasor = mixer == 0 ? 1 : gr_complex(std::polar(1.0, mixer));
            for (int n = 0; n < d_antennas; ++n)
                d_rendered[(time - first) * d_antennas + n] =
                    each.samples[(time - each.start) * d_antennas + n] * phasor;
            d_switched[time - first] = true;
        }
    }
    while (!d_bursts.empty() && d_bursts.front().whole && end_of(d_bursts.front()) <= first) {
        d_queued -= end_of(d_bursts.front()) - d_bursts.front().start;
        d_bursts.pop_front();
    }
}

void virtual_radio::radiate(int count)
{
    // The clocks slide so slowly that one fraction serves a step.
    const clock_time start = clock_at(d_now, d_config.clock_error * count / 2 - d_delay);
    render_bursts(start.whole - reach, count + 2 * reach);
    const bool active = std::find(d_switched.begin(), d_switched.end(), true) != d_switched.end();
    const bool in_band = std::abs(d_tuning[true][false] + d_tuning[true][true]) < pi;
    radiated.forget_before(d_now - 2 * lag);
    gr_complex* out = radiated.extend(count);
    if (active && in_band) {
        interpolator(start.fraction).apply(out, &d_rendered[reach * d_antennas], d_antennas, count);
        d_last_radiated = d_now + count;
    }

    const std::int64_t second = std::llround(d_rate);
    const std::int64_t to_pps = second - d_now % second;
    d_phases.resize(2 * count);
    binary_angle *tx_phases = d_phases.data(), *rx_phases = tx_phases + count;
    d_oscillator.run(tx_phases, rx_phases, count);
    const binary_angle tx_tuning = to_binary_angle(d_tuning[true][false]),
                       rx_tuning = to_binary_angle(d_tuning[false][false]);
    for (int i = 0; i < count; ++i, ++d_now) {
        tx_phases[i] -= tx_tuning * static_cast<binary_angle>(d_now);
        moment_at(d_now) = { tx_phases[i],
                             rx_phases[i] - rx_tuning * static_cast<binary_angle>(d_now),
                             d_switched[reach + i] != 0 };
    }
    if (active) {
        d_phasors.resize(count);
        kernels::phasors(d_phasors.data(), tx_phases, true, count);
        kernels::scale_both_ways(out, out, d_phasors.data(), d_config.tx_chains.data(), d_antennas,
                                 count);
    }
    d_step = count;
    if (d_next_pps_time && to_pps <= count)
        set_time(*std::exchange(d_next_pps_time, std::nullopt) + count - to_pps, false);
}

void virtual_radio::capture(gr_complex* input, int count)
{
    const std::int64_t first = d_now - count - lag;
    const bool in_band = std::abs(d_tuning[false][false] + d_tuning[false][true]) < pi;
    const binary_angle mixer = to_binary_angle(d_tuning[false][true]);
    for (int i = 0; i < count; ++i)
        d_phases[i] = moment_at(first + i).rx_phase - mixer * static_cast<binary_angle>(first + i);
    d_phasors.resize(count);
    kernels::phasors(d_phasors.data(), d_phases.data(), false, count);
    for (int i = 0; i < count; ++i)
        d_phasors[i] *= in_band && !moment_at(first + i).deaf;
    kernels::scale_both_ways(input, input, d_phasors.data(), d_config.rx_chains.data(), d_antennas,
                             count);
    d_captured.forget_before(first - lag);
    d_captured.append(input, count);
    if (!d_streaming)
        return;

    const std::int64_t next = d_sampled.end();
    const auto due = static_cast<int>(
        std::max<std::int64_t>(clock_at(d_captured.end() - reach - 2).whole - next, 0));
    if (due == 0)
        return;
    const double from = true_time(next, 0) - d_config.clock_error * due / 2,
                 whole = std::floor(from);
    gr_complex* out = d_sampled.extend(due);
    interpolator(from - whole)
        .apply(out, d_captured.at(static_cast<std::int64_t>(whole)), d_antennas, due);
    d_rendered.resize(due * d_antennas);
    d_noise.fill(d_rendered.data(), due * d_antennas, square(d_noise_amplitude));
    for (int i = 0; i < due * d_antennas; ++i)
        out[i] = clipped(out[i] + d_rendered[i]);

    if (static_cast<double>(d_sampled.end() - d_sampled.start()) >
        std::max(buffered_seconds * d_rate, 8.0 * count))
        overflow(std::llround(overflow_seconds * d_rate));
}

void virtual_radio::stream(const protocol::header& command)
{
    const bool on = command.flags & protocol::on;
    if (on != d_streaming)
        d_sampled = sample_buffer(
            d_antennas, command.flags & protocol::timed ? std::max(command.time, now()) : now());
    d_streaming = on;
    d_overflowed = false;
}

void virtual_radio::overflow(std::int64_t samples)
{
    d_sampled = sample_buffer(d_antennas, std::max(d_sampled.end(), now()) + samples);
    d_overflowed = true;
}

bool virtual_radio::next_packet(std::size_t most,
                                protocol::header& head,
                                std::vector<gr_complex>& samples)
{
    const auto count = std::min<std::int64_t>(d_sampled.end() - d_sampled.start(), most);
    if (count == 0)
        return false;
    head = { protocol::type::samples, protocol::timed, d_sampled.start() };
    samples.clear();
    if (std::exchange(d_overflowed, false)) {
        head.flags |= protocol::overflow;
        return true;
    }
    head.count = count;
    samples.assign(d_sampled.at(head.time), d_sampled.at(head.time + count));
    d_sampled.forget_before(head.time + count);
    return true;
}

bool virtual_radio::is_behind(int step) const
{
    if (d_overflowed) // its host hears nothing, so it cannot know what is due
        return false;
    const bool unread = d_streaming && d_sampled.end() - d_sampled.start() > 2 * step;
    return unread || (d_sending && d_queued_until < now() + step + 2 * reach);
}

std::optional<double> virtual_radio::phase_at(bool transmit, double time) const
{
    const auto index = static_cast<std::int64_t>(std::floor(time));
    if (index < 0 || index + 1 >= d_now || d_now - index >= static_cast<std::int64_t>(kept_moments))
        return std::nullopt;
    const auto phase = [&](std::int64_t at) {
        const moment& state = d_moments[at & (kept_moments - 1)];
        return transmit ? state.tx_phase : state.rx_phase;
    };
    return to_radians(phase(index)) +
           to_radians(phase(index + 1) - phase(index)) * (time - static_cast<double>(index));
}

} // namespace gr::tddcal
