// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <deque>
#include <functional>
#include <mutex>

namespace gr::tddcal {

/*!
 * Lets other threads write whole grids to the output of a block with no input.
 *
 * That block's own thread wakes only for grids that found no room. Its output multiple must be the
 * largest grid, and its start(), stop() and work() must call those of this.
 */
class grid_outlet
{
public:
    using tags = std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>>; //!< of a grid's first element

    grid_outlet(gr::block& owner, std::size_t most_waiting);

    //! False if the oldest of those that wait had to give way.
    bool put(int elements, const std::function<tags(gr_complex*)>& write);

    void start();
    void stop();
    int work();

private:
    struct grid {
        std::vector<gr_complex> elements;
        tags marks;
    };

    gr_complex* room_for(std::size_t elements) const;
    void publish(int elements, const tags& marks);

    gr::block& d_owner;
    const std::size_t d_most_waiting;
    const pmt::pmt_t d_wake_port = pmt::intern("wake"); //!< any message has the scheduler call it
    std::mutex d_mutex;
    gr::block_detail_sptr d_running;
    std::deque<grid> d_waiting;
};

} // namespace gr::tddcal
