// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bytes.h"

#include <optional>

namespace gr::tddcal {

//! A period's data is cut into at most so many blocks, each with a bit in `link_control::arrived`.
constexpr int most_blocks = 24;

//! What each end of a link tells the other in every period.
struct link_control {
    std::uint16_t session = 0; //!< another after a restart

    // Of what the sender sends
    int mcs = 0;                     //!< of this period's blocks, among mcs_table()
    int blocks = 0;                  //!< how many of them hold data, from the first on
    std::uint16_t oldest = 0;        //!< it has finished with the packets before this number
    bool scheduling_request = false; //!< it has packets that wait, or its link is not up yet

    // Of a period that it has received
    std::uint16_t slot = 0;    //!< the lowest bits
    bool heard = false;        //!< whether that period's control came
    std::uint32_t arrived = 0; //!< a bit for each block
    int erased = 0;     //!< blocks that failed with an erased symbol, which no MCS would mend
    double sinr_db = 0; //!< if it was heard; from -10 to 53, in quarters

    // The central node's orders
    int uplink_mcs = 0;

    //! Below the UE's full power: the central node's order, or what the UE's own period has.
    int backoff_db = 0;

    //! The central node's: session_tag() of the UE that it serves, or 0 while it hears none.
    std::uint8_t served = 0;

    static constexpr std::size_t size = 15; //!< in bytes

    bytes packed() const;

    //! Nothing, if they are too few or a field is out of range.
    static std::optional<link_control> parse(const bytes& from);
};

} // namespace gr::tddcal
