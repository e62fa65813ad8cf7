// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"

#include "core/decibels.h"
#include "core/interpolator.h"
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int rx_reach = interpolator::reach + ripple_reach + 2;

constexpr double wire_sample_bits = 32;
constexpr double packet_overhead_bits = 8 * (38 + 28 + 16); // Ethernet, IP with UDP, and CHDR
constexpr double fifo_samples = 32768;                      // a guess

} // namespace

receiver::receiver(const front_end_config& config, int antennas, gaussian noise)
    : converter(config, antennas), packet_samples(config.packet_samples), d_config(config),
      d_antennas(antennas), d_noise_amplitude(static_cast<float>(config.noise_amplitude)),
      d_delay(std::max(config.delay - config.lost_tail, 0.0)), d_noise(noise), d_sampled(antennas)
{
}

void receiver::start(device_time time, bool on_any_tick)
{
    const double ticks = d_config.ticks_per_sample;
    const double fraction = on_any_tick ? (d_noise.angle() + pi) / two_pi : time.fraction;
    d_off_grid = std::min(std::floor(fraction * ticks), ticks - 1) / ticks;
    d_sampled = sample_buffer(d_antennas, time.whole);
    d_stream_start = time.whole;
    d_streaming = true;
    d_overflowed = false;
}

void receiver::overflow(std::int64_t until)
{
    if (!d_streaming)
        return;
    start({ std::max(d_sampled.end(), until), 0 }, true);
    d_overflowed = true;
}

void receiver::relabel(std::int64_t jump)
{
    d_sampled = sample_buffer(d_antennas, d_sampled.end() + jump);
    d_stream_start += jump;
}

bool receiver::outruns_link(double sample_rate) const
{
    if (!d_streaming || d_config.link_bps <= 0)
        return false;
    const double bits = wire_sample_bits + packet_overhead_bits / std::max(packet_samples, 1);
    const double carried = d_config.link_bps / (bits * d_antennas * sample_rate);
    return static_cast<double>(d_sampled.end() - d_stream_start) * (1 - carried) > fifo_samples;
}

void receiver::set_gain(double db)
{
    db = std::clamp(db, d_config.rx_gains.lowest, d_config.rx_gains.highest);
    const auto entry = [&](const auto& table) {
        const auto above_lowest = static_cast<std::size_t>(db - d_config.rx_gains.lowest);
        return table.empty() ? 1 : table[std::min(above_lowest, table.size() - 1)];
    };
    const gr_complex error = entry(d_config.rx_gain_errors);
    settings.gain = std::abs(error) * static_cast<float>(amplitude_of(db - d_config.rx_gain_db));
    d_gain_phase = std::arg(error);
    d_noise_factor = entry(d_config.noise_factors);
}

void receiver::rotate(gr_complex* items, double frequency, double time, int count)
{
    if (frequency == 0)
        return;
    d_scratch.resize(count);
    kernels::phase_ramp(d_scratch.data(), -frequency * time, -frequency, count);
    kernels::scale_items(items, items, d_scratch.data(), d_antennas, count);
}

void receiver::capture(
    const device_clock& clock, std::int64_t true_time, gr_complex* input, int count, bool wanted)
{
    const auto history = static_cast<std::int64_t>(d_delay) + 4 * rx_reach;
    if (!d_captured) {
        d_captured.emplace(d_antennas, true_time - history);
        d_captured->extend(history);
    }
    d_captured->forget_before(true_time - history);
    gr_complex* captured = d_captured->extend(count);
    if (settings.in_band() && !kernels::is_silent(input, count * d_antennas)) {
        const gr_complex gain(std::polar<double>(settings.gain * d_noise_amplitude, d_gain_phase));
        kernels::scale_items(captured, input, &gain, count * d_antennas, 1);
        rotate(captured, settings.rf_offset, static_cast<double>(true_time), count);
    }
    if (d_streaming)
        sample(clock, wanted);
}

void receiver::replay(const std::vector<gr_complex>& recording,
                      std::int64_t start,
                      std::int64_t until)
{
    const std::int64_t first = d_sampled.end() - start, count = until - d_sampled.end();
    if (!d_streaming || count <= 0)
        return;
    if (first >= 0 && std::size_t(first + count) * d_antennas <= recording.size())
        d_sampled.append(&recording[first * d_antennas], static_cast<int>(count));
    else
        d_sampled.extend(count);
}

const gr_complex* receiver::draw_noise(int count)
{
    const int size = count * d_antennas;
    d_scratch.resize(size);
    d_noise.fill(d_scratch.data(), size,
                 square(settings.gain * d_noise_amplitude) * d_noise_factor);
    if (const float droop = droop_of(d_config)) { // it passes the same filter as the signal
        d_past_noise.resize(2 * d_antennas);
        d_scratch.insert(d_scratch.begin(), d_past_noise.begin(), d_past_noise.end());
        d_past_noise.assign(d_scratch.begin() + size, d_scratch.end());
        for (int i = 0; i < size; ++i)
            d_scratch[i] = droop * (d_scratch[i] + d_scratch[i + 2 * d_antennas]) +
                           (1 - 2 * droop) * d_scratch[i + d_antennas];
    }
    return d_scratch.data();
}

void receiver::sample(const device_clock& clock, bool wanted)
{
    const std::int64_t next = d_sampled.end();
    const auto due = static_cast<int>(
        std::max<std::int64_t>(clock.at(d_captured->end() - rx_reach).whole - next, 0));
    if (due == 0)
        return;
    const double from = clock.true_time({ next, d_off_grid }) - d_delay - clock.error() * due / 2;
    const auto first = static_cast<std::int64_t>(std::floor(from)) - ripple_reach;
    const int span = due + 2 * ripple_reach;
    gr_complex* out = d_sampled.extend(due);
    const bool is_captured = first - interpolator::reach >= d_captured->start() &&
                             first + span + interpolator::reach <= d_captured->end();
    if (is_captured && !wanted) {
        const gr_complex* nearest = d_captured->at(first + ripple_reach);
        d_scratch.assign(nearest, nearest + due * d_antennas);
        return converter.pass_over(d_scratch.data(), due, settings.gain);
    }
    const interpolator between(from - std::floor(from));
    if (is_captured && d_config.rx_ripple.empty()) {
        between.apply(out, d_captured->at(first + ripple_reach), d_antennas, due);
    } else if (is_captured) {
        d_scratch.resize(span * d_antennas);
        between.apply(d_scratch.data(), d_captured->at(first), d_antennas, span);
        add_ripple(out, &d_scratch[ripple_reach * d_antennas], d_config.rx_ripple, d_antennas, due);
    }
    converter.run(out, draw_noise(due), due, settings.gain);
    rotate(out, settings.dsp_offset, from, due);
}

bool receiver::next_packet(int most, packet& into)
{
    if (unread() < std::max(packet_samples, 1))
        return false;
    const std::int64_t first = d_sampled.start();
    into.time = { first, d_off_grid };
    into.overflow = std::exchange(d_overflowed, false);
    const std::int64_t count =
        into.overflow
            ? 0
            : std::min<std::int64_t>(packet_samples > 0 ? packet_samples : unread(), most);
    into.samples.assign(d_sampled.at(first), d_sampled.at(first + count));
    d_sampled.forget_before(first + count);
    return true;
}

} // namespace gr::tddcal
