// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing_solver.h"

namespace gr::tddcal {

/*!
 * Finds how long each AP's front end delays its samples, from the round trips of the links.
 *
 * A link's round trip is the two front ends' errors plus twice its path, which it cannot tell
 * apart. So all APs get the mean, unless some link would then leave its margins.
 */
class front_end_solver
{
public:
    front_end_solver(int aps, int margin, int slot_samples, int latency);

    //! In samples, for each AP. Each change is given time to act before it judges again.
    //! Pilots in `one_way` are between radios on one clock; they serve until there are round trips.
    const std::vector<double>& update(std::int64_t slot,
                                      const timing_solver& links,
                                      const std::vector<measurement>& one_way,
                                      int frame_slots);

    //! The links that it knows count only until it judges again, unless they are heard anew.
    void expire_links();

    //! Whether it has found the delays, and the radios have had time to allow for them.
    bool is_settled(std::int64_t slot) const { return !d_links.empty() && slot >= d_ignored_until; }

private:
    struct link_delay {
        double delay; //!< the mean of its two front ends', and its path
        int age;      //!< in judgements
    };

    using lateness = std::map<std::pair<int, int>, std::vector<double>>;

    void judge(lateness& heard);
    bool adjust();
    std::vector<double> solve() const;

    const double d_margin, d_longest;
    const int d_settling_slots;
    std::vector<double> d_delays;
    lateness d_lateness, d_one_way; //!< half of each round trip; and the pilots that stand in
    std::map<std::pair<int, int>, link_delay> d_links;
    std::optional<std::int64_t> d_since; //!< the first of `d_lateness`
    std::int64_t d_ignored_until = 0;
};

} // namespace gr::tddcal
