// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/joint_precoder.h>

namespace gr::tddcal {

//! Takes each AP's grid from a precoder as soon as it is ready, in any of that one's threads.
class grid_sink
{
public:
    virtual ~grid_sink() = default;
    virtual void take_grid(std::int64_t slot, int ap, const gr_complex* grid, int elements) = 0;
};

//! Until it stops, the precoder gives its grids to the sink in place of its outputs.
void divert_grids(joint_precoder& precoder, std::weak_ptr<grid_sink> sink);

} // namespace gr::tddcal
