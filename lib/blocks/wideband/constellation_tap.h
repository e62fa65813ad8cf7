// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/joint_combiner.h>

#include <mutex>
#include <utility>
#include <vector>

namespace gr::tddcal {

//! Keeps some elements of one grid of each UE, for a display. It copies only once they are taken.
class constellation_tap
{
public:
    explicit constellation_tap(int ues) : d_points(ues) {}

    void offer(int ue, const gr_complex* grid, int elements)
    {
        const std::lock_guard lock(d_mutex);
        if (!d_points[ue].empty())
            return;
        for (int i = 0; i < elements; i += elements / most_points + 1)
            d_points[ue].push_back(grid[i]);
    }

    std::vector<gr_complex> take(int ue)
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_points.at(ue), {});
    }

private:
    static constexpr int most_points = 1024;

    std::mutex d_mutex;
    std::vector<std::vector<gr_complex>> d_points;
};

//! Of a UE's first uplink grid since the last call; empty if it has sent none.
TDDCAL_API std::vector<gr_complex> take_constellation(joint_combiner& combiner, int ue);

} // namespace gr::tddcal
