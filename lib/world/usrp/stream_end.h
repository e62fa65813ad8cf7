// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_ring.h"
#include "world/radio/virtual_radio.h"

namespace gr::tddcal {

//! The air's end of one of a driver's streamers.
class stream_end
{
public:
    //! Gives the driver its memory. With `runs_ahead` a host also gets samples beyond those that it
    //! has asked for, without which one that fell behind could never catch up with a free air.
    stream_end(virtual_radio& radio, bool transmits, bool runs_ahead, const loopback_socket& to);

    //! Moves the packets that can go. True if that has woken the host. Throws if one is malformed.
    bool exchange();

    //! Whether a host has yet to ask for its next samples. After a time-out, gr-uhd sleeps first.
    bool owes_a_request() const;

    void ask_for_nudge(bool asks) { d_ring.listens() = asks; }

    //! The host has gone.
    void end();

private:
    bool deliver();
    bool collect();

    virtual_radio& d_radio;
    const bool d_transmits, d_runs_ahead;
    packet_ring d_ring;
    bool d_has_sent = false;
    std::uint64_t d_delivered = 0,
                  d_answered = 0; //!< samples, and the last wish for them that was met
    receiver::packet d_packet{};
};

} // namespace gr::tddcal
