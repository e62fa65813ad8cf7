// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

#include <algorithm>
#include <stdexcept>

namespace gr::tddcal {

//! In place of an AP's number, for any UE.
constexpr int the_ue = -1;

inline int radio_width(const plan& plan, int ap) { return ap == the_ue ? 1 : plan.antennas; }

//! A clock that slides is followed along a slot, with a new fraction after this many samples.
constexpr int resampling_piece = 512;

//! An AP gives up waiting for a slot's grid so many samples before that slot.
inline int grid_deadline(const plan& plan) { return plan.slot_samples / 8; }

inline radio_clock::sptr required(radio_clock::sptr clock)
{
    if (!clock)
        throw std::invalid_argument("clock: this block needs the radio's clock");
    return clock;
}

/*!
 * The gain probe's segments: one for each AP, one for all, and one for none.
 *
 * They fill the data that follows the demodulation pilot, as far as every AP sends it.
 */
struct probe_pattern {
    int start, length, count;

    probe_pattern(const plan& plan, const slot_plan& slot)
        : start(slot.demod_pilot().end()), count(plan.aps() + 2)
    {
        const int last = std::min(start, plan.slot_samples - 1);
        length =
            (std::min(period_at(slot.normal, last).end(), period_at(slot.shifted, last).end()) -
             start) /
            count;
    }

    //! The tone is clear of 0 Hz and its notch, yet low enough for paths' delays not to rotate it.
    //! Its sign changes with each slot, so that a receiver's own constant averages out.
    static gr_complex tone(const plan& plan, std::int64_t slot, int sample)
    {
        constexpr std::int64_t cycles_in_a_slot = 32;
        const double share =
            double(cycles_in_a_slot * sample % plan.slot_samples) / plan.slot_samples;
        return std::polar(1.0F, static_cast<float>(two_pi * share)) * (slot % 2 ? -1.0F : 1.0F);
    }

    //! Negative outside the pattern.
    int segment(int sample) const
    {
        return sample >= start && sample < start + count * length ? (sample - start) / length : -1;
    }

    //! Whether a sample is clear of the edges, where a late neighbour may spill over.
    bool is_clear(int sample) const
    {
        const int into = (sample - start) % length;
        return std::min(into, length - 1 - into) >= length / 5;
    }
};

//! Writes an AP's part of that pattern over the data of a framed stream, and advances `at`.
void write_probe(slot_cursor& at, int ap, gr_complex* framed, int items);

} // namespace gr::tddcal
