// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "gain_rule.h"

#include <gnuradio/tddcal/slot_cursor.h>

#include <utility>

namespace gr::tddcal {

/*!
 * Automatic gain control of one radio's receiver.
 *
 * An order takes effect at a time that the host does not know, and shifts the receiver's phase. So
 * a step starts a gap of whole slots, which lasts until the order must have been obeyed and the
 * levels show it. All other samples are scaled to what the first gain would have made them.
 */
class agc
{
public:
    //! `ap` is none at a UE. `full_scale` is the largest I or Q that the converter gives.
    agc(const plan& plan, std::optional<int> ap, gain_range range, float full_scale = 1);

    //! Takes the radio's samples while it has no slots, and so sends nothing.
    void listen(const gr_complex* items, int count);

    //! Takes items that lie in one slot, and scales or blanks them.
    void pass(const slot_cursor& at, gr_complex* items, int count);

    //! The gain to give the radio now, in dB; once for each step.
    std::optional<double> take_order() { return std::exchange(d_order, std::nullopt); }

    //! Whether the next items are the first since a step began; true once for each. The tracker
    //! must learn that the phases which it has from earlier items no longer hold.
    bool take_step() { return std::exchange(d_has_stepped, false); }

    bool is_blanking() const { return d_gap_slots.has_value(); }
    double gain_db() const { return d_rule.gain_db(); }

    //! The floor from before the gain first fell, as the power of a sample that it passes on, or 0.
    //! A lower gain has a worse noise figure, which says nothing of the path loss.
    float noise_floor() const { return d_noise_floor; }

private:
    void end_slot();

    const std::optional<int> d_ap;
    const int d_antennas, d_slot_samples;
    const int d_shortest_gap, d_longest_gap; //!< slots
    const double d_first_gain_db;
    const float d_full_scale;
    level_meter d_meter;
    gain_rule d_rule;
    int d_listened = 0;             //!< items towards a slot's length
    std::optional<int> d_gap_slots; //!< that have ended, while a gap lasts
    std::optional<double> d_order;
    bool d_has_stepped = false;
    float d_scale = 1;
    float d_noise_floor = 0;
};

} // namespace gr::tddcal
