// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The fronthaul's frames: complex vectors as levels, and then a JSON header with the period, the
// AP, and each vector's length and scale.

#include "core/grid_levels.h"
#include "host_socket.h"

#include <gnuradio/tddcal/plan.h>
#include <pmt/pmt.h>

namespace gr::tddcal {

//! One AP's share of a period, still packed.
struct downlink_frame {
    std::uint64_t slot;
    std::size_t elements;
    level_format format;
    float scale;
    message_part payload;
};

//! An AP's `estimates` or `uplink`.
struct report_frame {
    pmt::pmt_t port, message;
    int ap;
    level_format downlink; //!< the most compact that the AP reads
};

//! For one network. Each function throws std::invalid_argument, naming the fault.
class TDDCAL_API frame_codec
{
public:
    //! `network` is the digest that each header holds.
    frame_codec(plan::sptr plan, std::string network);

    host_message pack_downlink(std::uint64_t slot,
                               int ap,
                               const gr_complex* grid,
                               std::size_t elements,
                               level_format format) const;
    downlink_frame open_downlink(host_message& frame, int ap) const;

    host_message pack_report(const pmt::pmt_t& port, const pmt::pmt_t& message) const;
    report_frame unpack_report(const host_message& frame) const;

    //! No grid has more elements than this.
    std::size_t largest_grid() const;

private:
    const plan::sptr d_plan;
    const std::string d_network;
};

} // namespace gr::tddcal
