// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid_tools.h"
#include "runtime/grid_outlet.h"

namespace gr::tddcal {

//! Puts out what another block writes to its `outlet`, and ends with whatever feeds `end_port`.
class grid_source : public gr::block
{
public:
    explicit grid_source(int largest_grid)
        : gr::block("grid_source", no_streams(), streams(1)), outlet(*this, plan_block::queue_limit)
    {
        set_output_multiple(largest_grid);
        set_min_output_buffer(0, 4L * largest_grid);
        message_port_register_in(end_port());
    }

    static pmt::pmt_t end_port() { return pmt::intern("end"); }

    bool start() override
    {
        outlet.start();
        return true;
    }

    bool stop() override
    {
        outlet.stop();
        return true;
    }

    int general_work(int, gr_vector_int&, gr_vector_const_void_star&, gr_vector_void_star&) override
    {
        return outlet.work();
    }

    grid_outlet outlet;
};

} // namespace gr::tddcal
