// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "host_socket.h"
#include "runtime/message_writer.h"

#include <gnuradio/tddcal/plan.h>
#include <pmt/pmt.h>

namespace gr::tddcal {

//! One AP's share of a period, still in block floating point.
struct downlink_frame {
    std::uint64_t slot;
    std::size_t elements;
    float scale;
    zmq::message_t levels;

    void unpack(gr_complex* grid) const;
};

/*!
 * The blocks' messages and grids of one network, as they cross between hosts.
 *
 * Each function throws std::invalid_argument, naming the fault.
 */
class TDDCAL_API host_codec
{
public:
    //! `network` is the digest that each message holds.
    host_codec(plan::sptr plan, std::string network);

    //! A message of the port `measurements`, `corrections`, `estimates` or `uplink`.
    host_message pack(const pmt::pmt_t& port, const pmt::pmt_t& message) const;
    pmt::pmt_t unpack(const pmt::pmt_t& port,
                      const wire::fields& header,
                      const host_message& message,
                      message_writer& writer) const;

    host_message
    pack_downlink(std::uint64_t slot, int ap, const gr_complex* grid, std::size_t elements) const;
    downlink_frame open_downlink(const wire::fields& header, host_message& frame, int ap) const;

    //! No grid has more elements than this.
    std::size_t largest_grid() const;

    const plan::sptr& network_plan() const { return d_plan; }

private:
    wire::fields begin(const std::string& type, std::uint64_t slot) const;
    std::uint64_t checked_slot(const wire::fields& header) const;

    plan::sptr d_plan;
    std::string d_network;
};

} // namespace gr::tddcal
