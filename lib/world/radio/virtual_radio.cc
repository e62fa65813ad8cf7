// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio.h"

#include "core/decibels.h"
#include "core/interpolator.h"
#include "core/zeros.h"
#include <cstring>
#include <stdexcept>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr std::uint32_t first_noise_stream = 1U << 31;
constexpr double longest_stall = 1e-3;           // s; a guess
constexpr double fastest_shared_clock = 30.72e6; // of a B210 with two channels, Hz
constexpr double calibration_window = 100e6; // Hz; an AD9361 recalibrates if it is tuned further
constexpr int filters_reach = 64;            // samples, of the air and the front ends together

std::size_t power_of_two_above(int count)
{
    std::size_t size = 1;
    while (size < std::size_t(count))
        size *= 2;
    return size;
}

const front_end_config& checked(const front_end_config& config, int antennas)
{
    for (const auto* taps : { &config.tx_ripple, &config.rx_ripple }) {
        if (!taps->empty() &&
            static_cast<int>(taps->size()) != antennas * front_end_config::ripple_taps)
            throw std::invalid_argument("a front end needs ripple taps for each antenna, or none");
    }
    if (!(config.ticks_per_sample > 0 && config.lost_tail >= 0 && config.packet_samples >= 0 &&
          config.delay >= 0 && config.delay < 1e6 && config.bits >= 0 && config.bits <= 20 &&
          config.rx_gains.lowest <= config.rx_gains.highest &&
          std::abs(config.rate_error + config.reference_error) < 0.5))
        throw std::invalid_argument("a front end's sizes are out of range");
    return config;
}

double wander_of(const air_config& world, std::size_t index)
{
    const std::size_t aps = world.oscillators.size();
    return index < aps                    ? world.oscillators[index].wander
           : world.ue_oscillators.empty() ? 0
                                          : world.ue_oscillators[index - aps].wander;
}

} // namespace

virtual_radio::virtual_radio(
    const air_config& world, int index, int antennas, phase_path* carrier, double rate, int history)
    : d_config(checked(world.front_ends.at(index), antennas)),
      tx(d_config, antennas, static_cast<std::uint32_t>(world.seed) + index),
      rx(d_config, antennas, gaussian(world.seed, first_noise_stream + index)),
      d_tx_ripple(d_config.tx_ripple), d_rx_ripple(d_config.rx_ripple), d_antennas(antennas),
      d_rate(rate), d_carrier(carrier), d_own_frequency(carrier ? carrier->source.frequency() : 0),
      d_own_wander(wander_of(world, index)),
      d_clock(device_time{ world.epoch, 0 } + d_config.clock_start,
              d_config.rate_error + d_config.reference_error),
      d_last_pps(d_clock.at(0)), d_switched(power_of_two_above(history)),
      d_radiated(d_switched.size() * antennas)
{
    start_with_ticks(d_config.ticks_per_sample);
}

void virtual_radio::set_time(device_time time)
{
    const std::int64_t before = now();
    d_clock.set(d_now, time);
    rx.relabel(now() - before);
}

void virtual_radio::use_external_reference(bool external)
{
    if (external == d_external_since.has_value())
        return;
    d_external_since = external ? std::optional(d_now) : std::nullopt;
    if (!d_config.follows_reference)
        return;
    const bool steered = external && d_config.has_reference;
    d_clock.set_error(d_now, d_config.rate_error + (steered ? 0 : d_config.reference_error));
    if (d_carrier)
        d_carrier->source.set_reference(steered ? 0 : d_own_frequency, steered ? 0 : d_own_wander);
}

bool virtual_radio::reference_locked() const
{
    return d_config.has_reference &&
           (!d_config.follows_reference ||
            (d_external_since &&
             static_cast<double>(d_now - *d_external_since) >= d_config.lock_time));
}

void virtual_radio::set_ticks_per_sample(int ticks)
{
    d_master_clock_set = true;
    if (!d_config.shares_master_clock || ticks == d_config.ticks_per_sample)
        return;
    // The time is a count of ticks, which stays as it is.
    const long double scaled = static_cast<long double>(now()) * d_config.ticks_per_sample / ticks;
    d_config.ticks_per_sample = ticks;
    set_time({ static_cast<std::int64_t>(std::min(scaled, 0x1p61L)), 0 });
}

void virtual_radio::start_with_ticks(int ticks)
{
    d_config.ticks_per_sample = ticks;
    d_config.tx_ripple = with_droop(d_tx_ripple, droop_of(d_config), d_antennas);
    d_config.rx_ripple = with_droop(d_rx_ripple, droop_of(d_config), d_antennas);
}

void virtual_radio::stall_clock()
{
    // Radios differ in it as they do in latching the pulse.
    const double share = (1 + std::min(d_config.pps_error * d_config.ticks_per_sample, 1.0)) / 2;
    d_clock.set(d_now, d_clock.at(d_now) + -share * longest_stall * d_rate);
}

void virtual_radio::open_device() { rx.converter.is_calibrated = d_has_streamer = false; }

void virtual_radio::open_stream(bool transmit, int channels)
{
    d_has_streamer |= !transmit;
    const int ticks = d_config.ticks_per_sample;
    if (channels > 1 && !d_master_clock_set && ticks > 1 && ticks * d_rate > fastest_shared_clock)
        set_ticks_per_sample(ticks / 2);
}

void virtual_radio::tune(bool transmit, bool dsp, double hertz)
{
    chain_settings& settings = transmit ? tx.settings : rx.settings;
    (dsp ? settings.dsp_offset : settings.rf_offset) = two_pi * hertz / d_rate;
    if (!dsp && d_carrier)
        d_carrier->source.retune();
    if (!dsp && !transmit && std::abs(hertz - d_calibrated_at) > calibration_window) {
        d_calibrated_at = hertz;
        rx.converter.is_calibrated = d_has_streamer;
    }
}

void virtual_radio::set_gain(bool transmit, double db)
{
    if (std::isnan(db) || (transmit && !d_config.has_tx_gain))
        return;
    if (transmit) {
        tx.settings.gain = static_cast<float>(amplitude_of(db - d_config.tx_gain_db));
    } else if (rx.streams()) {
        d_rx_gain_orders.push_back({ d_now + std::llround(d_config.rx_gain_delay), db });
    } else {
        d_rx_gain_orders.clear();
        rx.set_gain(db);
    }
}

void virtual_radio::latch_pulse(int count)
{
    const std::int64_t second = std::llround(d_rate), pulse = d_now - d_now % second + second;
    // Left on its internal source, a radio with a front end of its own sees no common pulse.
    if (pulse > d_now + count || !d_config.has_pps ||
        (d_config.follows_reference && !d_external_pps))
        return;
    if (d_next_pps)
        set_time(*std::exchange(d_next_pps, std::nullopt) +
                 (static_cast<double>(d_now - pulse) * (1 + d_clock.error()) - d_config.pps_error));
    const device_time latched =
        d_clock.at(pulse) + (d_config.pps_error + 0.5 / d_config.ticks_per_sample);
    d_last_pps = { latched.whole, std::floor(latched.fraction * d_config.ticks_per_sample) /
                                      d_config.ticks_per_sample };
}

const gr_complex* virtual_radio::radiate(int count)
{
    latch_pulse(count);
    for (; !d_rx_gain_orders.empty() && d_rx_gain_orders.front().due <= d_now;
         d_rx_gain_orders.pop_front())
        rx.set_gain(d_rx_gain_orders.front().db);
    if (rx.gain_phase() != d_gain_phases.back().radians)
        d_gain_phases.push_back({ d_now, rx.gain_phase() });
    if (d_gain_phases.size() > 1 &&
        !(d_carrier && d_carrier->holds(d_gain_phases[1].since - 1, d_gain_phases[1].since)))
        d_gain_phases.pop_front();

    gr_complex* sent = &d_radiated[ring(d_now) * d_antennas];
    const bool active = tx.render(d_clock, d_now, count, sent, &d_switched[ring(d_now)]);
    return active && d_config.has_antenna ? sent : nullptr;
}

//! For how many samples from a true time on its switch stays as it is, up to `most`.
int virtual_radio::steady_for(std::int64_t true_time, int most) const
{
    const char* first = &d_switched[ring(true_time)];
    const std::size_t count = std::min<std::size_t>(most, d_switched.size() - ring(true_time));
    const auto* change = static_cast<const char*>(std::memchr(first, !*first, count));
    return static_cast<int>(change ? change - first : count);
}

bool virtual_radio::listens(std::int64_t true_time, int count) const
{
    for (int done = 0; done < count && d_config.has_antenna && rx.streams();) {
        if (!d_switched[ring(true_time + done)])
            return true;
        done += steady_for(true_time + done, count - done);
    }
    return false;
}

void virtual_radio::capture(gr_complex* input, bool heard, int count, int lag)
{
    const gr_complex leakage = d_config.leakage;
    if (!heard)
        write_zeros(input, count * d_antennas);
    for (int done = 0, run = 0; done < count; done += run) {
        const std::int64_t time = d_now - lag + done;
        run = steady_for(time, count - done);
        if (d_switched[ring(time)] && (heard || leakage != gr_complex(0)))
            kernels::scale_items(input + done * d_antennas, &d_radiated[ring(time) * d_antennas],
                                 &leakage, run * d_antennas, 1);
    }
    const auto edge = read_of_bursts.value_or(0) + static_cast<int>(d_config.delay) + filters_reach;
    rx.capture(d_clock, d_now - lag, input, count,
               !(read_of_bursts && tx.sends_throughout(now() - edge, now() + count + edge)));
    d_now += count;
}

void virtual_radio::replay(const std::vector<gr_complex>& recording, std::int64_t start, int count)
{
    latch_pulse(count);
    tx.render(d_clock, d_now, count, nullptr, nullptr);
    d_now += count;
    rx.replay(recording, d_clock.at(start).whole, now());
}

bool virtual_radio::remembers(std::int64_t first, std::int64_t end) const
{
    return first >= 0 && end <= d_now &&
           d_now - first <= static_cast<std::int64_t>(d_switched.size());
}

double virtual_radio::true_time(bool transmit, device_time stamp) const
{
    const double lead = std::min<double>(d_config.lost_tail, d_config.delay);
    return d_clock.true_time(stamp) + (transmit ? lead : lead - d_config.delay);
}

std::optional<double> virtual_radio::phase_at(bool transmit, double time) const
{
    const auto index = static_cast<std::int64_t>(std::floor(time));
    if (!d_carrier || index + 2 > d_now || !d_carrier->holds(index, index + 2))
        return std::nullopt;
    std::array<binary_angle, 2> phases;
    d_carrier->read(transmit ? phase_path::transmit : phase_path::receive, index, 2, phases.data());
    const auto gain = std::find_if(d_gain_phases.rbegin(), d_gain_phases.rend() - 1,
                                   [&](const gain_phase& each) { return each.since <= index; });
    return to_radians(phases[0]) +
           to_radians(phases[1] - phases[0]) * (time - static_cast<double>(index)) +
           (transmit ? 0 : gain->radians + rx.tuning_phase(time));
}

std::vector<gr_complex> virtual_radio::radiated(double time, int count) const
{
    constexpr int reach = interpolator::reach;
    const auto first = static_cast<std::int64_t>(std::floor(time)) - reach;
    if (!remembers(first, first + count + 2 * reach))
        return {};
    std::vector<gr_complex> around, samples(count * d_antennas);
    for (int i = 0; i < count + 2 * reach; ++i) {
        const gr_complex* item = &d_radiated[ring(first + i) * d_antennas];
        around.insert(around.end(), item, item + d_antennas);
    }
    interpolator(time - std::floor(time))
        .apply(samples.data(), &around[reach * d_antennas], d_antennas, count);
    return samples;
}

} // namespace gr::tddcal
