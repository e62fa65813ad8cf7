// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "host_socket.h"

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! One end of a wideband network's data between hosts. It is the taker of a `host_socket`.
class TDDCAL_API fronthaul : public plan_block, public message_taker
{
public:
    using sptr = std::shared_ptr<fronthaul>;

    //! Takes its demodulator's `estimates` and `uplink`, and has its downlink grids for output.
    static sptr at_ap(plan::sptr plan, const std::string& network, int ap);

    //! Has each AP's share for input, and gives all APs' `estimates` and `uplink`.
    static sptr at_tracker(plan::sptr plan, const std::string& network);

    //! The AP whose frames come from a peer.
    virtual std::optional<int> ap_of(const std::string&) const { return std::nullopt; }

    std::uint64_t bytes_sent() const { return d_bytes_sent; }
    std::uint64_t bytes_taken() const { return d_bytes_taken; }

    bool take(host_message& message) final;

protected:
    using plan_block::plan_block;

    virtual void take_frame(host_message& frame) = 0;

    //! Sends what `pack` returns, or reports why it could not.
    void send(const std::string& peer, const std::function<host_message()>& pack);

    void report(const std::string& peer, const std::string& fault);

private:
    std::atomic<std::uint64_t> d_bytes_sent{ 0 }, d_bytes_taken{ 0 };
};

} // namespace gr::tddcal
