// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include "phase_filter.h"

#include <map>

namespace gr::tddcal {

//! Holds any tracker's predictions against the two-way measurements that follow them.
class prediction_check
{
public:
    void expect(const std::vector<ap_estimate>& estimates, instant when)
    {
        d_expected = estimates;
        d_when = when;
    }

    //! Takes one slot's measurements. Calls `take(ends, innovation)` once for each pair of APs that
    //! these renew, if it has been measured both ways.
    template <class Measurements, class Take>
    void compare(const Measurements& measurements, Take take)
    {
        for (const measurement& each : measurements)
            d_latest[{ each.tx, each.rx }] = each;
        for (const measurement& each : measurements) {
            const auto back = d_latest.find({ each.rx, each.tx });
            if (back == d_latest.end() || d_expected.empty() ||
                std::pair(back->second.time, each.rx) > std::pair(each.time, each.tx))
                continue;
            const ap_estimate &from = d_expected[each.tx], &to = d_expected[each.rx];
            const double elapsed = each.time + back->second.time - d_when.send - d_when.pilot;
            const double expected =
                to.phase - from.phase + (to.frequency - from.frequency) * elapsed;
            take(edge(each.tx, each.rx), wrap(each.phase - back->second.phase - expected));
        }
    }

    void forget(int tx, int rx) { d_latest.erase({ tx, rx }); }

private:
    std::vector<ap_estimate> d_expected;
    instant d_when{ 0, 0 };
    std::map<edge, measurement> d_latest; //!< by sender and receiver
};

} // namespace gr::tddcal
