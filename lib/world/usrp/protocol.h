// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a virtual USRP and the virtual air say to each other, over a loopback_socket and
// through a packet_ring.

#include <gnuradio/tddcal/air_config.h>
#include <gnuradio/tddcal/device_time.h>

#include <array>

namespace gr::tddcal::protocol {

constexpr std::uint32_t version = 6;
constexpr std::uint32_t largest_packet = 4092; //!< items

//! Those up to `stream` are replied to.
enum class type : std::uint32_t {
    hello,            //!< count: the radio; flags: the version. A `facts` follows the reply
    get_time,         //!< flags: at_pps for the last pulse's. Reply: time
    set_time,         //!< time; flags: at_pps for the next pulse
    tune,             //!< flags: transmit, dsp; value: Hz from the carrier
    set_gain,         //!< flags: transmit; value: dB
    set_source,       //!< flags: at_pps for the pulse's and not the reference's, on for external
    set_dc_removal,   //!< flags: on
    master_clock,     //!< count: ticks in a sample, or 0 to ask. Reply: count
    reference_locked, //!< Reply: flags on
    gps_time,         //!< Reply: time, the last pulse's number of seconds
    //! count: packets that the driver holds, or 0; value: ticks in a sample, or 0. Reply, if
    //! another process has the radio open: flags taken; value: that process
    open_device,
    stall_clock,   //!< a B210 changes to two channels
    open_stream,   //!< flags: transmit; count: channels; value: items in a packet, or 0
    stream,        //!< flags: on, timed; time
    await_time,    //!< time. Reply, once that has come: time
    share_packets, //!< flags: transmit. Reply: the memory of a packet_ring
    nudge,         //!< there is news in that ring
    samples,       //!< in a ring: count items; time; flags: timed, end_of_burst, overflow
    watch_events,  //!< no reply, but `event` whenever there is one
    event,         //!< time; flags: late, underflow, lost, or end_of_burst for one that was sent
    stop_sending,  //!< in a ring: the transmitter's flowgraph has ended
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
    lost = 512,
    taken = 1024,
};

struct header {
    type what;
    std::uint32_t flags = 0;
    device_time time{ 0, 0 };
    std::uint64_t count = 0;
    double value = 0;
};

//! What a driver can read from a radio.
struct facts {
    std::uint64_t antennas, packet_samples;
    double rate, carrier, tx_gain_db, rx_gain_db;
    double speed; //!< of its clock against the wall's; 0 if that waits for the hosts
    setting_range frequencies, tx_gains, rx_gains;
    std::uint64_t channels, is_rfnoc;
    double link_bps, mtu_bytes, socket_buffer_bytes; //!< of its Ethernet; 0 for no limit
    std::uint64_t needs_common_time; //!< or else its clock is as it should be from the start
    std::uint64_t has_gps_fix, tx_buffer_samples;
    std::array<char, 8> uhd_type;        //!< ends with a 0
    std::array<double, 8> master_clocks; //!< Hz; the rest are 0
};

} // namespace gr::tddcal::protocol
