// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Waiting inside work(). GNU Radio has no public call for any of these, so they use the
// scheduler's insides.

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

/*!
 * For work() that needs items or a message, whichever comes. It returns 0, as work() then does.
 *
 * Only the scheduler hears of new items. To ask for them in forecast() would end the block as soon
 * as one input had ended, while it still has slots to send from the others.
 */
inline int await_input(gr::block& block)
{
    const resting rest(block);
    gr::tpb_detail& state = block.detail()->d_tpb;
    gr::thread::scoped_lock lock(state.mutex);
    state.input_cond.timed_wait(lock, boost::posix_time::milliseconds(20),
                                [&] { return state.input_changed || !block.empty_handled_p(); });
    return 0;
}

//! Ends a block's await_input() early. It may be called from any thread, and may outlive the block.
inline std::function<void()> waker_of(gr::block& block)
{
    return [scheduler = std::weak_ptr(block.detail())] {
        if (const auto running = scheduler.lock())
            running->d_tpb.notify_msg();
    };
}

} // namespace gr::tddcal
