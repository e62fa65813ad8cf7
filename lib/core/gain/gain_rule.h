// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "level_meter.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <deque>

namespace gr::tddcal {

//! The gain that a receiver is taken to have while nothing is known of it.
constexpr double usual_rx_gain_db = 30;

//! What the rounding of a 12-bit converter reads as, with no noise.
constexpr double rounding_floor_dbfs = -76;

//! What a radio's driver says of its receive gain, in dB. The defaults hold for every USRP.
struct gain_range {
    double lowest = 0, highest = 31.5;
    double present = usual_rx_gain_db;
};

//! Where the control starts: two thirds up the range, so that the amplifiers are in.
inline double first_rx_gain_db(double lowest, double highest)
{
    const double two_thirds = std::floor((lowest + 2 * highest) / 3);
    return std::clamp(std::max(two_thirds, usual_rx_gain_db), lowest, highest);
}

/*!
 * Decides a receiver's gain, from the levels of one slot after another.
 *
 * It raises the gain only until the noise is clear of the converter's rounding, which leaves the
 * most headroom for radios that start later. It lowers the gain when the converter clips again and
 * again. In between it does nothing. Steps are whole dB, which every USRP can make.
 */
class gain_rule
{
public:
    struct pace {
        int frame_slots; //!< within which every sender is heard
        //! A strong signal keeps the gain down for one to two hang times. These start at the
        //! first, and grow whenever the signal comes back after the gain has risen.
        int first_hang_slots, longest_hang_slots;
    };

    gain_rule(gain_range range, pace timing)
        : d_range(range), d_pace(timing), d_hang_slots(timing.first_hang_slots)
    {
    }

    double gain_db() const { return d_range.present; }

    //! Takes a slot that was all received at `gain_db()`. True if that has now changed.
    bool decide(const levels& heard);

    //! Whether a slot's levels have moved as the last step should move them.
    bool shows_step(const levels& heard) const;

private:
    double step_down(const levels& heard);
    double step_up(const levels& heard, double lowest_floor_dbfs);

    gain_range d_range;
    const pace d_pace;
    std::int64_t d_slot = 0;            //!< since the last step
    std::deque<std::int64_t> d_clipped; //!< recent slots
    std::deque<float> d_floors;         //!< of the latest slots
    int d_hang_slots, d_hung_slots = 0;
    double d_loudest_db = -INFINITY,
           d_loudest_before_db = -INFINITY; //!< in this hang time; in the last
    double d_given_up_db = 0;               //!< by clipping, and not regained
    bool d_has_regained = false;            //!< some of that, since the last fall
    double d_last_step_db = 0;
    levels d_before_step;
};

} // namespace gr::tddcal
