// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/radio_clock.h>

#include "core/angles.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace gr::tddcal {
namespace {

const boost::posix_time::milliseconds patience(50);

// A Kalman filter over offset and drift, in samples and slots.
constexpr double timing_noise = square(0.05);
constexpr double drift_wander = 1e-12; // settles to a memory of a few hundred slots
constexpr double widest_clock_error = 20e-6;
constexpr double unknown_offset = square(10);
constexpr double long_frame_error = square(0.5), long_frame_span = 32; // in samples; over slots
constexpr int votes_for_a_jump = 6, votes_for_a_bias = 12;
constexpr double least_bias = 0.025; // which turns a wideband AP's outer subcarriers by 5 degrees

} // namespace

radio_clock::radio_clock(const plan& plan, double lead_time)
    : d_slot_samples(plan.slot_samples), d_lead(lead_time * plan.sample_rate),
      d_least_jump(std::max(plan.delay_margin / 2.0, 1.0)), d_frame_slots(plan.network.frame_slots)
{
    plan.validate();
    if (!(lead_time > 0 && d_lead < 500.0 * d_slot_samples))
        throw std::invalid_argument("lead_time must be positive, and under 500 slots");
}

void radio_clock::reset()
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_first_slot.reset();
    d_reading.reset();
    d_closed = false;
    d_access = access::send;
    d_front_end_delay = d_timing_advance = 0;
}

void radio_clock::start(std::int64_t slot, std::int64_t whole, double offset)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_recounts += d_first_slot.has_value();
    d_first_slot = d_received_slot = d_steered_slot = slot;
    d_origin = whole;
    d_received_sample = 0;
    d_offset = offset;
    d_drift = d_bias = d_jump_votes = d_surprises = d_biased = 0;
    d_covariance = { unknown_offset, 0, square(widest_clock_error * d_slot_samples) };
    d_used = {};
    d_timing_advance = 0;
    if (d_alarm)
        std::exchange(d_alarm, std::nullopt)->ring();
    d_progress.notify_all();
}

bool radio_clock::started() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_first_slot.has_value();
}

double radio_clock::offset_at(std::int64_t slot) const
{
    return d_offset + d_drift * static_cast<double>(slot - d_steered_slot);
}

device_time radio_clock::time_of(std::int64_t slot) const
{
    const double offset = offset_at(slot), whole = std::floor(offset);
    return { d_origin + (slot - d_first_slot.value_or(0)) * d_slot_samples +
                 static_cast<std::int64_t>(whole),
             offset - whole };
}

device_time radio_clock::slot_start(std::int64_t slot) const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return time_of(slot);
}

double radio_clock::shift_of(side by) const
{
    return by == side::receive ? d_front_end_delay / 2 : -d_front_end_delay / 2 - d_timing_advance;
}

void radio_clock::set_timing_advance(double samples)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_timing_advance = samples;
}

void radio_clock::set_front_end_delay(double samples)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_front_end_delay = samples;
}

double radio_clock::front_end_delay() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_front_end_delay;
}

device_time radio_clock::use(side by, std::int64_t slot)
{
    const gr::thread::scoped_lock lock(d_mutex);
    auto& history = d_used[static_cast<int>(by)];
    history[slot % history.size()] = { slot, offset_at(slot), shift_of(by) };
    return time_of(slot) + shift_of(by);
}

device_time radio_clock::used(side by, std::int64_t slot) const
{
    const gr::thread::scoped_lock lock(d_mutex);
    const auto& history = d_used[static_cast<int>(by)];
    const placement& then = history[static_cast<std::uint64_t>(slot) % history.size()];
    return time_of(slot) +
           (then.slot == slot ? then.offset - offset_at(slot) + then.shift : shift_of(by));
}

double radio_clock::drift() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_drift / d_slot_samples;
}

bool radio_clock::has_jumped(double innovation, bool two_way)
{
    d_jump_votes = std::abs(innovation - std::exchange(d_jump, innovation)) < d_least_jump
                       ? d_jump_votes + 1
                       : 1;
    // After any change, a link's two directions are for two frames from either side of it.
    return d_jump_votes >= votes_for_a_jump + (two_way ? 2 * (d_frame_slots - 1) : 0);
}

std::int64_t radio_clock::frames_unsteered(std::int64_t slot) const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_first_slot == d_steered_slot ? (slot - d_steered_slot) / d_frame_slots : 0;
}

void radio_clock::set_frame_slots(int slots)
{
    const gr::thread::scoped_lock lock(d_mutex);
    // A long frame hears a link's two directions at different times, and so errs to one side.
    if (slots < d_frame_slots) {
        d_covariance[0] += long_frame_error;
        d_covariance[2] += long_frame_error / square(long_frame_span);
    }
    d_frame_slots = std::max(slots, 1);
}

radio_clock::deviation radio_clock::deviation_of(std::int64_t last, int slots, bool two_way) const
{
    double sum = 0, count = 0, least = INFINITY, most = -INFINITY;
    for (std::int64_t slot = std::max<std::int64_t>(last - slots + 1, 0); slot <= last; ++slot) {
        const placement &received = d_used[0][slot % d_used[0].size()],
                        &sent = d_used[1][slot % d_used[1].size()];
        if (received.slot != slot)
            continue;
        const double placed =
            two_way && sent.slot == slot ? (received.offset + sent.offset) / 2 : received.offset;
        const double late = placed - offset_at(slot);
        sum += late;
        ++count;
        least = std::min(least, late);
        most = std::max(most, late);
    }
    return { sum / count, most - least };
}

void radio_clock::steer(std::int64_t slot, double error, bool two_way)
{
    const gr::thread::scoped_lock lock(d_mutex);
    // The error is of the slot as it was placed then. Adding that placement back gives a
    // measurement that is free of this loop, so no latency can make it unstable.
    if (!d_first_slot || d_used[0][slot % d_used[0].size()].slot != slot || slot <= d_steered_slot)
        return;
    // In a long frame it is of any of several slots, and comes again in each. So it is worth less,
    // and nothing while those slots were placed differently.
    const int age = two_way ? 2 * d_frame_slots - 1 : 1;
    const deviation placed = deviation_of(slot, age, two_way);
    if (placed.range > d_least_jump)
        return;
    const double noise = age * (timing_noise + square(placed.range));

    const double error_now = placed.mean - error;
    auto& [offset, both, drift] = d_covariance;
    // What is far off is either a fault of one measurement, or the truth from now on.
    if (std::abs(error_now) >
        d_least_jump + 5 * std::sqrt(drift) * static_cast<double>(slot - d_steered_slot)) {
        if (!has_jumped(error_now, two_way))
            return;
        d_offset = offset_at(slot) + error_now;
        d_steered_slot = slot;
        d_covariance = { unknown_offset, 0, square(widest_clock_error * d_slot_samples) };
        d_jump_votes = 0;
        return;
    }
    d_jump_votes = 0;
    const auto span = static_cast<double>(slot - d_steered_slot);
    offset += span * (2 * both + span * drift) + drift_wander * span * square(span) / 3;
    both += span * drift + drift_wander * square(span) / 2;
    drift += drift_wander * span;

    // Errors that stay large and to one side show that the filter is too sure of itself.
    const int side = std::abs(error_now) < 5 * std::sqrt(offset + noise) ? 0
                     : error_now > 0                                     ? 1
                                                                         : -1;
    d_surprises = side * d_surprises > 0 ? d_surprises + side : side;
    if (std::abs(d_surprises) >= votes_for_a_jump) {
        offset += unknown_offset;
        drift += square(
            std::min(std::abs(error_now) / votes_for_a_jump, widest_clock_error * d_slot_samples));
    }

    // So do small ones, in time: a drift that was learnt wrongly at the start leaves those.
    const bool goes_on = two_way && error_now * d_bias > 0 && std::abs(error_now) > least_bias;
    d_biased = goes_on ? d_biased + 1 : 0;
    if (!goes_on || std::abs(error_now) < std::abs(d_bias))
        d_bias = error_now;
    if (d_biased >= votes_for_a_bias * age) {
        offset += square(d_bias);
        drift += square(d_bias / std::exchange(d_biased, 0));
    }

    const double total = offset + noise, limit = 5 * std::sqrt(total);
    const double innovation = std::clamp(error_now, -limit, limit);
    d_offset = offset_at(slot) + offset / total * innovation;
    const double fastest = 2 * widest_clock_error * d_slot_samples; // against another clock
    d_drift = std::clamp(d_drift + both / total * innovation, -fastest, fastest);
    d_steered_slot = slot;
    d_covariance = { offset * noise / total, both * noise / total, drift - square(both) / total };
}

double radio_clock::samples_until(std::int64_t slot) const
{
    return static_cast<double>(slot - d_received_slot) * d_slot_samples - d_received_sample;
}

void radio_clock::set_received(std::int64_t slot, int sample)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_received_slot = slot;
    d_received_sample = sample;
    if (samples_until(d_awaited_slot) <= d_lead)
        d_progress.notify_all();
    if (d_alarm && samples_until(d_alarm->slot) + d_alarm->sample < d_front_end_delay)
        std::exchange(d_alarm, std::nullopt)->ring();
}

void radio_clock::set_radio_time(std::int64_t sample, double per_second)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_reading = { sample, per_second, std::chrono::steady_clock::now() };
}

std::optional<device_time> radio_clock::radio_time() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    if (!d_reading)
        return std::nullopt;
    const std::chrono::duration<double> since = std::chrono::steady_clock::now() - d_reading->at;
    return device_time{ d_reading->sample, 0 } + since.count() * d_reading->per_second;
}

void radio_clock::set_alarm(std::int64_t slot, int sample, std::function<void()> ring)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_alarm = { slot, sample, std::move(ring) };
}

double radio_clock::samples_before(std::int64_t slot, int sample) const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return samples_until(slot) + sample - d_front_end_delay - d_timing_advance;
}

bool radio_clock::has_passed(std::int64_t slot, int sample) const
{
    return samples_before(slot, sample) < 0;
}

std::optional<std::int64_t> radio_clock::wait_for_first_slot()
{
    // Interrupted inside work(), as by lock(), a block leaves its buffers marked as in use for
    // good.
    const boost::this_thread::disable_interruption uninterrupted;
    gr::thread::scoped_lock lock(d_mutex);
    if (!d_progress.timed_wait(lock, patience, [&] { return d_first_slot.has_value(); }))
        return std::nullopt;
    return *d_first_slot + static_cast<std::int64_t>(std::ceil(d_lead / d_slot_samples));
}

bool radio_clock::wait_until_due(std::int64_t slot)
{
    const boost::this_thread::disable_interruption uninterrupted;
    gr::thread::scoped_lock lock(d_mutex);
    d_awaited_slot = slot;
    const int count = d_recounts;
    d_progress.timed_wait(lock, patience,
                          [&] { return samples_until(slot) <= d_lead || d_recounts != count; });
    return samples_until(slot) <= d_lead && d_recounts == count;
}

void radio_clock::close()
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_closed = true;
}

bool radio_clock::closed() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_closed;
}

} // namespace gr::tddcal
