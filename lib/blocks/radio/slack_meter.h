// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_block.h"

#include <mutex>

namespace gr::tddcal {

/*!
 * Measures how far ahead of their time a USRP sink has handed its samples to the radio.
 *
 * Its input is a channel of the same radio's source, whose newest sample tells the time. So the
 * slack is what is left after the whole flowgraph, the sink's queue, and any wait for the radio's
 * buffer.
 */
class TDDCAL_API slack_meter : public plan_block
{
public:
    //! `former` feeds `sink`.
    slack_meter(plan::sptr plan, burst_former::sptr former, gr::block_sptr sink);

    //! In samples, for each time since the last call that the sink was seen to have moved on.
    std::vector<double> take_slacks();

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star&,
                     gr_vector_void_star&) override;

private:
    void reset() override;

    const std::shared_ptr<burst_block> d_former;
    const gr::block_sptr d_sink;
    std::optional<device_time> d_origin; //!< of input item 0, by the newest time stamp
    std::uint64_t d_handed = 0;
    std::vector<gr::tag_t> d_stamps;
    std::mutex d_slack_mutex;
    std::vector<double> d_slacks;
};

} // namespace gr::tddcal
