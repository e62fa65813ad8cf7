// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bytes.h"

#include <array>
#include <optional>

namespace gr::tddcal {

//! A period has at most so many new blocks, and as many retransmissions.
constexpr int most_blocks = 12;

//! What became of a new block.
enum class block_fate {
    dropped, //!< most of it was erased, and parity is no use without a message
    damaged, //!< a burst erased some of it, which no MCS would mend; it is held for HARQ
    failed,  //!< it is held too
    arrived,
};

//! What each end of a link tells the other in every period.
struct link_control {
    static constexpr int slot_bits = 13, process_bits = 8;
    static constexpr int all_shares = 63; //!< of the elements behind the control

    static int slot_field(std::int64_t slot) { return slot & ((1 << slot_bits) - 1); }
    static int process_field(std::int64_t slot) { return slot & ((1 << process_bits) - 1); }

    std::uint16_t session = 0; //!< another after a restart

    // Of what the sender sends
    int mcs = 0;                     //!< of this period's blocks, among mcs_table()
    int retransmitted_shares = 0;    //!< they come first
    int process = 0;                 //!< whose blocks are in those
    int blocks = 0;                  //!< how many of the new ones hold data, from the first on
    std::uint16_t oldest = 0;        //!< it has finished with the packets before this number
    bool scheduling_request = false; //!< it has packets that wait, or its link is not up yet

    // Of a period that it has received
    int slot = 0;       //!< the lowest bits
    bool heard = false; //!< whether that period's control came
    std::array<block_fate, most_blocks> fates{};
    bool combined = false;       //!< whether it held the process that was retransmitted
    std::uint32_t recovered = 0; //!< a bit for each of that one's blocks
    double sinr_db = 0;          //!< if it was heard; from -10 to 53, in quarters

    // The central node's orders
    int uplink_mcs = 0;

    //! Below the UE's full power: the central node's order, or what the UE's own period has.
    int backoff_db = 0;

    //! The central node's: session_tag() of the UE that it serves, or 0 while it hears none.
    std::uint8_t served = 0;

    static constexpr std::size_t size = 17; //!< in bytes

    bytes packed() const;

    //! Nothing, if they are too few or a field is out of range.
    static std::optional<link_control> parse(const bytes& from);
};

} // namespace gr::tddcal
