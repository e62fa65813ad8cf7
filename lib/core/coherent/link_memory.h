// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

namespace gr::tddcal {

/*!
 * One direction of a link between APs, once the phases of both references have been taken out.
 *
 * What is left is the room's channel, and the difference between each radio's two synthesisers. A
 * room changes smoothly, while synthesisers that follow no common reference walk at random.
 */
class link_memory
{
public:
    explicit link_memory(double slot_seconds) : d_slot_seconds(slot_seconds) {}

    //! `tones` has a norm of 1, and `level` is the logarithm of the norm that they had.
    void add(std::int64_t slot, const std::vector<gr_complex>& tones, double level);

    //! The mean of the latest.
    double level() const { return d_level; }

    //! How such tones match the link as it was, at most 1 in size. Nothing if that is too long ago
    //! for a link that has been no steadier than this one.
    std::optional<std::complex<double>> match(std::int64_t slot,
                                              const std::vector<gr_complex>& tones) const;

    //! How fast its phase walks at random, rad^2/s; 0 if not noticeably; nothing if not yet known.
    std::optional<double> walk() const { return d_walk; }

private:
    struct point {
        std::int64_t slot;
        double phase;
    };

    void judge_walk();

    double d_slot_seconds, d_level = 0;
    std::vector<gr_complex> d_mean, d_last;
    std::deque<point> d_points; //!< unwrapped, with no long gap between them
    point d_steady_since{};
    std::deque<double> d_short_bends, d_long_bends;
    int d_since_judged = 0;
    std::optional<double> d_walk;
};

} // namespace gr::tddcal
