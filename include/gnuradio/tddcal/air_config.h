// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/tddcal/plan.h>
#include <optional>
#include <string>
#include <vector>

namespace gr::tddcal {

//! A recorded phase, interpolated linearly and held beyond its ends.
struct phase_trace {
    std::vector<double> time;  //!< samples from the start, increasing
    std::vector<double> phase; //!< unwrapped, rad
};

//! How a link's paths change as a radio walks: linearly between points, and not beyond the ends.
struct link_course {
    std::vector<double> times;     //!< [point], samples from the start, increasing
    std::vector<double> delays;    //!< [point][path], samples
    std::vector<gr_complex> gains; //!< [point][path][antenna of a][antenna of b]
    double carrier = 0; //!< rad/sample: each path is rotated back by this times its delay
};

//! The paths between two radios, the same both ways. Radios count the APs first, then the UEs.
struct link_config {
    int a = 0, b = 0;              //!< an AP, and a radio after it
    std::vector<double> delays;    //!< [path], samples
    std::vector<double> dopplers;  //!< [path], rad/sample
    std::vector<gr_complex> gains; //!< [path][antenna of a][antenna of b], against the noise
    bool block_fading = false;     //!< each pair of antennas also fades anew in each slot
    link_course course{};          //!< if it has times, it replaces `delays` and `gains`
};

//! A driver clips a setting to this, with no error.
struct setting_range {
    double lowest, highest;
};

//! What one radio does to its samples. Times are in samples, and levels against full scale.
struct front_end_config {
    // Its clock
    double clock_start = 0;           //!< what it reads at true time 0, after the air's epoch
    double rate_error = 0;            //!< the share by which its dividers miss the sample rate
    double reference_error = 0;       //!< the share by which its own reference runs fast
    bool follows_reference = false;   //!< an external reference steers its clock and its carrier
    bool has_reference = true;        //!< an external one is plugged in
    bool has_pps = true;              //!< and so is the pulse
    double pps_error = 0;             //!< how late it latches the pulse
    double lock_time = 0;             //!< of its reference's loop
    int ticks_per_sample = 1;         //!< a stream or a burst can start on any tick
    bool shares_master_clock = false; //!< a second channel halves a fast one, as on a B210

    // Its stream
    int packet_samples = 0;          //!< unless the host asks for another size; 0 for any
    bool drops_late_packets = false; //!< and sends the rest of a late burst
    int lost_tail = 0;               //!< of each burst, left in the transmit filters
    double delay = 0;                //!< from transmit time stamp to receive time stamp

    // Its analog side
    bool has_antenna = true;
    bool has_tx_gain = false;
    double tx_gain_db = 0, rx_gain_db = 0; //!< at which the links have their stated SNRs
    double noise_amplitude = 1e-3;         //!< against full scale, at that receive gain
    setting_range frequencies{ 0, 1e12 }, tx_gains{ -100, 100 }, rx_gains{ -100, 100 };
    //! For each whole dB from the lowest receive gain on, or empty: the factor by which the true
    //! gain differs, and that by which the noise's power is greater.
    std::vector<gr_complex> rx_gain_errors{};
    std::vector<double> noise_factors{};
    double rx_gain_delay = 0; //!< from the host's order until the gain changes
    double saturation = 0;    //!< of the amplifier's output; 0 for none
    double turn_on_time = 0;  //!< the time constant of gain and phase after switching
    double turn_on_phase = 0; //!< rad
    gr_complex lo_leakage = 0, dc_offset = 0;
    double dc_removal_time = 0; //!< the time constant of the notch; 0 for none
    gr_complex tx_image = 0, rx_image = 0;
    double image_rotation = 0; //!< rad/sample, as the receiver retracks its IQ balance
    //! What its receiver adds at `rx_gain_db`, until it is retuned with a streamer open.
    gr_complex uncalibrated_dc = 0;
    gr_complex leakage = 0; //!< what it hears of its own full power, against the noise
    int bits = 0;           //!< of its converters; 0 for no rounding
    //! [antenna][ripple_taps], centred; empty for flat filters.
    std::vector<gr_complex> tx_ripple, rx_ripple;
    static constexpr int ripple_taps = 5;

    // Its driver
    std::string uhd_type{}; //!< whose habits it has: b200, x300, n3xx, n320, x4xx, or empty
    std::vector<double> master_clocks{}; //!< Hz; an RFNoC radio starts at the first
    int channels = 1;                    //!< that it offers, if those are more than its antennas
    bool has_gps_fix = true;
    int tx_buffer_samples = 0;    //!< beyond which sending blocks; 0 for no limit
    double ack_delay = 0;         //!< from a burst's end to its acknowledgement
    double lost_packet_share = 0; //!< on the way from the host

    // Its Ethernet; 0 for no limit
    double link_bps = 0;
    int mtu_bytes = 0, socket_buffer_bytes = 0;

    bool is_rfnoc() const { return !uhd_type.empty() && uhd_type != "b200"; }
};

//! A steady tone that every antenna hears, each at a phase of its own.
struct spur_config {
    double frequency = 0; //!< rad/sample, from the nominal carrier
    double power = 0;     //!< against the noise
};

//! Who else uses the band.
struct other_systems_config {
    double burst_power = 0; //!< at every antenna, against the noise; 0 for no bursts
    std::int64_t burst_samples = 1;
    double burst_share = 0; //!< of the time
    std::vector<spur_config> spurs{};
};

//! The truth of a simulation, which no AP knows. Python draws it from the scenario and its world.
struct air_config {
    std::uint64_t seed = 0;

    //! For each pair a < b in order, the antennas x antennas channel from a to b. Entry [m][n]
    //! joins antenna m of a and antenna n of b.
    std::vector<gr_complex> ap_channels;
    std::vector<gr_complex> tx_chains, rx_chains; //!< [AP][antenna], the gains of the radios
    std::vector<double> frequency_offsets;        //!< [AP], rad/sample
    double downlink_to_uplink_power = 1;          //!< an AP's power over a UE's

    bool fading = true;   //!< Rayleigh, drawn for each slot; otherwise still and of even magnitude
    bool aligned = false; //!< the oscillators start at phase 0, not at random
    phase_trace trace;    //!< if not empty, the last AP follows it and the others stand still

    std::vector<oscillator_model> oscillators{};    //!< [AP]; if empty, the plan's are true
    std::vector<double> uplink_gain{};              //!< [AP][UE]; if empty, the plan's are true
    std::vector<oscillator_model> ue_oscillators{}; //!< [UE]; if empty, they are perfect
    std::vector<double> ue_frequency_offsets{};     //!< [UE], rad/sample

    //! If there are any, these are all links, in place of `ap_channels` and the UEs' flat ones.
    std::vector<link_config> links{};

    //! [radio]. If empty, slots pass through no radio, and all share one clock.
    std::vector<front_end_config> front_ends{};
    std::int64_t epoch = 0; //!< samples, added to every radio's `clock_start`

    other_systems_config others{};
    //! Above 0, a radio's two synthesisers follow one reference, each within this, rad RMS.
    double synthesiser_jitter = 0;

    //! [radio], the receive gain that a simulation's host fixes, in dB; none for AGC.
    std::vector<std::optional<double>> fixed_rx_gains_db{};
};

} // namespace gr::tddcal
