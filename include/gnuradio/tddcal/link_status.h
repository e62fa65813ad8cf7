// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace gr::tddcal {

//! How one direction of a link runs at present.
struct link_quality {
    std::optional<double> sinr_db; //!< as its receiver measures it; None until that is known
    std::string modulation;        //!< of its newest period
    double rate_bps = 0; //!< the room for packets at that modulation, in its grants; 0 while down
};

/*!
 * What one end of a link has counted since its warm-up, in packets.
 *
 * Always, offered = refused + dropped + waiting + delivered + lost.
 */
struct link_status {
    bool up = false;                   //!< whether the two ends hear each other
    std::int64_t slots = 0;            //!< since the warm-up
    std::uint64_t offered = 0;         //!< to this end, for sending
    std::uint64_t refused = 0;         //!< since they were empty, too long, or no PDUs of bytes
    std::uint64_t dropped = 0;         //!< since the queue was full, or to slow an IP flow down
    std::uint64_t waiting = 0;         //!< in the queue, or for their acknowledgement
    std::uint64_t delivered = 0;       //!< as the other end has acknowledged
    std::uint64_t delivered_bytes = 0; //!< in those
    std::uint64_t lost = 0;            //!< given up, after the last try or since the link was dead
    std::uint64_t sent_again = 0;      //!< of which some part was sent more than once
    std::uint64_t marked = 0;          //!< by ECN, in place of a drop
    std::uint64_t received = 0;        //!< whole, from the other end
    std::uint64_t received_bytes = 0;  //!< in those
    std::uint64_t missed = 0;          //!< that the other end began to send, and that never came
    std::uint64_t rejected = 0;        //!< that came, but were not authentic, or had come before
    link_quality downlink;             //!< from the central node to the UE
    link_quality uplink;               //!< from the UE to the central node
    int ue_power_db = 0;               //!< against the UE's full power; 0 or less
    //! At a UE: the cell serves another with its number, so it stays silent. At the central node:
    //! such a UE has been heard, and refused, since the one that is served came.
    bool duplicate_ue = false;
    //! Packets cross only if this is `attached`. Otherwise it is `attaching`, or says what is wrong
    //! with the UE's key: `no_key`, `revoked`, `unknown_key` or `other_cell`.
    std::string attachment;
};

} // namespace gr::tddcal
