// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::tddcal {

/*!
 * Covers a wait inside work(), which must not touch its input items afterwards.
 *
 * When a block has produced nothing, the scheduler holds it until no reader of its outputs is
 * inside work(). A reader that waited there for that very block would starve it, so this hands the
 * inputs back meanwhile. It also holds off lock(), whose interrupt would leave them in use for
 * good.
 */
class resting
{
public:
    explicit resting(gr::block& block) : d_detail(block.detail())
    {
        for (int port = 0; port < d_detail->ninputs(); ++port)
            d_detail->input(port)->buffer()->decrement_active();
    }

    ~resting()
    {
        for (int port = 0; port < d_detail->ninputs(); ++port)
            d_detail->input(port)->buffer()->increment_active();
    }

private:
    const boost::this_thread::disable_interruption d_uninterrupted;
    const gr::block_detail_sptr d_detail;
};

} // namespace gr::tddcal
