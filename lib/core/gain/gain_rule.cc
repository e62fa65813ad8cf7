// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_rule.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

// The floor of a 12-bit converter's rounding reads -76 dBFS. Below the first of these, that costs
// over 0.5 dB of SNR.
constexpr double lowest_floor_dbfs = -67, wanted_floor_dbfs = -62;
constexpr std::size_t slots_for_a_floor = 4;

constexpr float clipping_peak = 0.95f;      // a DC notch moves the limit a little
constexpr double wanted_loudest_dbfs = -12; // which leaves room for OFDM's peaks
// One burst of another system is no reason to step, but a pilot that clips in every frame is.
constexpr std::size_t clipped_slots_to_step = 3;
constexpr int frames_to_forget_clipping = 8;

constexpr double least_step_db = 5; // a smaller one is not worth the gap that it makes
constexpr double most_step_db = 20; // beyond that, rounding or clipping has hidden the true level
constexpr double shown_step_db = 2; // more than levels scatter from slot to slot

double decibels(double power) { return 10 * std::log10(power); }

} // namespace

bool gain_rule::decide(const levels& heard)
{
    ++d_slot;
    d_held_db = std::max(d_held_db - d_pace.release_db, decibels(heard.loudest));
    const double wanted = heard.peak > clipping_peak ? -step_down(heard) : step_up(heard);
    const double step = std::trunc(
        std::clamp(wanted, d_range.lowest - d_range.present, d_range.highest - d_range.present));
    if (step == 0 || (step > 0 && step < least_step_db))
        return false;
    d_range.present += step;
    d_held_db += step;
    d_given_up_db = std::max(d_given_up_db - step, 0.0);
    d_last_step_db = step;
    d_before_step = heard;
    d_clipped.clear();
    d_floors.clear();
    return true;
}

double gain_rule::step_down(const levels& heard)
{
    d_clipped.push_back(d_slot);
    while (d_clipped.size() > clipped_slots_to_step ||
           d_slot - d_clipped.front() > frames_to_forget_clipping * d_pace.frame_slots)
        d_clipped.pop_front();
    if (d_clipped.size() < clipped_slots_to_step)
        return 0;
    return std::clamp(decibels(heard.loudest) - wanted_loudest_dbfs, least_step_db, most_step_db);
}

double gain_rule::step_up(const levels& heard)
{
    if (!heard.floor)
        return 0;
    d_floors.push_back(*heard.floor);
    if (d_floors.size() > slots_for_a_floor)
        d_floors.pop_front();
    if (d_floors.size() < slots_for_a_floor)
        return 0;
    const double floor = decibels(*std::max_element(d_floors.begin(), d_floors.end()));
    // At a low gain the floor may be the receiver's later stages', and so prove nothing.
    const double wanted =
        std::max(floor < lowest_floor_dbfs ? wanted_floor_dbfs - floor : 0, d_given_up_db);
    return std::clamp(std::min(wanted, wanted_loudest_dbfs - d_held_db), 0.0, most_step_db);
}

bool gain_rule::shows_step(const levels& heard) const
{
    const auto has_moved = [&](float before, float after) {
        return std::copysign(1.0, d_last_step_db) * decibels(after / before) > shown_step_db;
    };
    if (!heard.floor)
        return false;
    return (d_before_step.floor && has_moved(*d_before_step.floor, *heard.floor)) ||
           (d_last_step_db < 0 && has_moved(d_before_step.loudest, heard.loudest));
}

} // namespace gr::tddcal
