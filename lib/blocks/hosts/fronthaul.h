// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "host_codec.h"

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! One end of a wideband network's data between hosts. It is the taker of a `host_socket`.
class TDDCAL_API fronthaul : public plan_block, public message_taker
{
public:
    using sptr = std::shared_ptr<fronthaul>;

    //! Takes its demodulator's `estimates` and `uplink`, and has its downlink grids for output.
    static sptr at_ap(const host_codec& codec, int ap);

    //! Has each AP's share for input, and gives all APs' `estimates` and `uplink`.
    static sptr at_tracker(const host_codec& codec);

    std::uint64_t bytes_sent() const { return d_bytes_sent; }
    std::uint64_t bytes_taken() const { return d_bytes_taken; }

    bool take(const wire::fields& header, host_message& message) final;

protected:
    using plan_block::plan_block;

    virtual void take_frame(const wire::fields& header, host_message& frame) = 0;

    //! Sends what `pack` returns, or reports why it could not.
    void send(const std::string& peer, const std::function<host_message()>& pack);

    void report(const std::string& peer, const std::string& fault);

private:
    std::atomic<std::uint64_t> d_bytes_sent{ 0 }, d_bytes_taken{ 0 };
};

} // namespace gr::tddcal
