// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator.h"

#include <deque>

namespace gr::tddcal {

/*!
 * An oscillator's phases at every sample of the recent past.
 *
 * The oscillator leaps from block to block, and the samples in between are a Brownian bridge that
 * is drawn only when it is read. So a radio pays for the side that it uses, and the phases do not
 * depend on what is read, or when. An oscillator that cannot leap runs sample by sample.
 */
class phase_path
{
public:
    enum side { transmit, receive };

    //! A change to the oscillator takes effect within `longest_block` samples, or less.
    phase_path(oscillator source, int longest_block, int history);

    //! Moves on to a time, and forgets what is more than its history before that.
    void run_until(std::int64_t end);

    bool holds(std::int64_t first, std::int64_t end) const;
    //! The path must hold these times, but for those before 0, where the phases are 0.
    void read(side which, std::int64_t time, int count, binary_angle* out) const;
    binary_angle at(side which, std::int64_t time) const;

    oscillator source;

private:
    struct block {
        std::optional<phase_leap> leap;
        std::vector<binary_angle> phases{}; //!< [side][sample], if there is no leap
    };
    struct bridge {
        std::int64_t block = -1;
        std::array<binary_angle, kernels::normal_block> phases;
    };

    const binary_angle* phases_of(side which, std::int64_t index) const;

    const int d_length, d_history;
    std::int64_t d_first = 0; //!< the oldest block's index
    std::deque<block> d_blocks;
    mutable std::array<bridge, 2> d_newest; //!< [side]
};

} // namespace gr::tddcal
