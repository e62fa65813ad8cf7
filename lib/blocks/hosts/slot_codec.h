// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/api.h>

#include <pmt/pmt.h>

#include <optional>
#include <string>

namespace gr::tddcal {

//! Each slot's `measurements` and `corrections` as JSON. Both ways it throws, naming the fault.
class TDDCAL_API slot_codec
{
public:
    slot_codec(std::string network, int aps) : d_network(std::move(network)), d_aps(aps) {}

    std::string encode(const pmt::pmt_t& port, const pmt::pmt_t& message) const;

    //! Nothing, if it is a message of this network but not for that port.
    std::optional<pmt::pmt_t> decode(const pmt::pmt_t& port, std::string_view text) const;

    int aps() const { return d_aps; }

private:
    std::string d_network;
    int d_aps;
};

} // namespace gr::tddcal
