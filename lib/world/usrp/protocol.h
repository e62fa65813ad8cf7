// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a virtual USRP and the virtual air say to each other, over TCP on loopback.

#include <cstdint>

namespace gr::tddcal::protocol {

constexpr std::uint32_t version = 1;
constexpr std::uint32_t largest_packet = 4096; //!< items

enum class type : std::uint32_t {
    hello,        //!< time: the radio; flags: the version. Reply: count antennas, rate, carrier
    get_time,     //!< flags: at_pps for the last pulse's. Reply: time
    set_time,     //!< time; flags: at_pps for the next pulse. Replied to
    tune,         //!< flags: transmit, dsp; values[0]: Hz from the carrier. Replied to
    stream,       //!< flags: on, timed; time. Replied to
    receive,      //!< count: the most wanted. Reply, when there are some: samples
    samples,      //!< count items follow; time; flags: timed, end_of_burst, overflow
    watch_events, //!< no reply, but `event` whenever there is one
    event,        //!< time; flags: late or underflow
    stop_sending, //!< the transmitter's flowgraph has ended
};

enum flag : std::uint32_t {
    at_pps = 1,
    transmit = 2,
    dsp = 4,
    on = 8,
    timed = 16,
    end_of_burst = 32,
    overflow = 64,
    late = 128,
    underflow = 256,
};

struct header {
    type what;
    std::uint32_t flags = 0;
    std::int64_t time = 0; //!< samples, on the radio's clock
    std::uint64_t count = 0;
    double values[2] = { 0, 0 };
};

} // namespace gr::tddcal::protocol
