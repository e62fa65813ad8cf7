// SPDX-License-Identifier: GPL-3.0-or-later
#include "gain_rule.h"

#include "core/decibels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::tddcal {
namespace {

//! The levels beyond which the gain steps.
struct limits {
    float peak;
    double floor_dbfs;
};

// Just after the start or a step there is no lock to lose. The limits are then narrower, so that
// the gain does not stay where chance would cross one later. At 9 dB under the floor, the
// rounding costs 0.5 dB of SNR. A DC notch moves the peak of clipping.
constexpr limits while_settling{ 0.6f, rounding_floor_dbfs + 9 };
constexpr limits once_settled{ 0.95f, rounding_floor_dbfs + 6 };
constexpr int frames_to_settle = 4, least_slots_to_settle = 16;

constexpr double wanted_floor_dbfs = rounding_floor_dbfs + 14;
constexpr std::size_t slots_for_a_floor = 4;

constexpr double wanted_loudest_dbfs = -15; // which leaves room for OFDM's peaks
// One burst of another system is no reason to step, but a pilot that clips in every frame is.
constexpr std::size_t clipped_slots_to_step = 3;
constexpr int frames_to_forget_clipping = 8;
constexpr int hang_growth = 4;

constexpr double least_step_db = 5; // a smaller one is not worth the gap that it makes
constexpr double most_rise_db = 18; // a floor that asks for more is hidden by the rounding
constexpr double shown_step_db = 2; // more than a floor scatters from slot to slot

} // namespace

bool gain_rule::decide(const levels& heard)
{
    ++d_slot;
    if (++d_hung_slots > d_hang_slots) {
        d_hung_slots = 0;
        d_loudest_before_db = std::exchange(d_loudest_db, -INFINITY);
    }
    d_loudest_db = std::max<double>(d_loudest_db, decibels(heard.loudest));
    const bool settles =
        d_slot <= std::max(frames_to_settle * d_pace.frame_slots, least_slots_to_settle);
    const limits& allowed = settles ? while_settling : once_settled;
    const double wanted =
        heard.peak > allowed.peak ? -step_down(heard) : step_up(heard, allowed.floor_dbfs);
    const double step = std::trunc(
        std::clamp(wanted, d_range.lowest - d_range.present, d_range.highest - d_range.present));
    if (step == 0 || (step > 0 && step < least_step_db))
        return false;
    d_range.present += step;
    d_loudest_db += step;
    d_loudest_before_db += step;
    if (step < 0 && d_has_regained)
        d_hang_slots = std::min(hang_growth * d_hang_slots, d_pace.longest_hang_slots);
    d_has_regained = step > 0 && (d_has_regained || d_given_up_db > 0);
    d_given_up_db = std::max(d_given_up_db - step, 0.0);
    d_last_step_db = step;
    d_before_step = heard;
    d_slot = 0;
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
    return std::max(decibels(heard.loudest) - wanted_loudest_dbfs, least_step_db);
}

double gain_rule::step_up(const levels& heard, double lowest_floor_dbfs)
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
    return std::clamp(
        std::min(wanted, wanted_loudest_dbfs - std::max(d_loudest_db, d_loudest_before_db)), 0.0,
        most_rise_db);
}

bool gain_rule::shows_step(const levels& heard) const
{
    const auto has_moved = [&](float before, float after) {
        return std::copysign(1.0, d_last_step_db) * decibels(after / before) > shown_step_db;
    };
    if (!heard.floor)
        return false;
    return (d_before_step.floor && has_moved(*d_before_step.floor, *heard.floor)) ||
           has_moved(d_before_step.loudest, heard.loudest);
}

} // namespace gr::tddcal
