// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/sample_buffer.h"
#include "oscillator.h"
#include "world/usrp/protocol.h"

#include <deque>
#include <optional>

namespace gr::tddcal {

struct virtual_radio_config {
    oscillator_model model;
    double frequency = 0;   //!< of its oscillator, rad/sample
    double clock_error = 0; //!< its sample clock runs fast by this fraction
    double clock_start = 0; //!< what its clock reads at true time 0, in samples
    std::vector<gr_complex> tx_chains, rx_chains;
};

/*!
 * One radio, between its own clock and true time, and as strict as hardware.
 *
 * Each step of true time first makes what it radiates, and then, somewhat later, what it samples.
 */
class virtual_radio
{
public:
    //! How far the antenna's input lags the radiated signal, for the links' filters to look ahead.
    static constexpr int lag = 32;

    struct event {
        std::int64_t time;
        protocol::flag what;
    };

    virtual_radio(const virtual_radio_config& config,
                  double rate,
                  double delay,
                  float noise,
                  std::uint64_t seed,
                  std::uint32_t index);

    int antennas() const { return d_antennas; }

    // Clocks. Times in the first group are the radio's own.
    std::int64_t now() const { return clock_at(d_now).whole; }
    std::int64_t last_pps() const;
    void set_time(std::int64_t time, bool at_pps);
    double true_time(std::int64_t whole, double fraction) const;

    void tune(bool transmit, bool dsp, double hertz);

    // Sending
    void send(const protocol::header& head, const gr_complex* samples);
    void stop_sending() { d_sending = false; }
    bool can_take_more() const { return d_bursts.size() < 4096 && d_queued < (1 << 24); }
    std::deque<event> events;

    // Receiving
    void stream(const protocol::header& command);
    //! Fills in the header and samples of the next packet; false if there is none.
    bool next_packet(std::size_t most, protocol::header& head, std::vector<gr_complex>& samples);

    //! Whether the host has yet to send or read something, for the next step to go well.
    bool is_behind(int step) const;

    // Faults
    void overflow(std::int64_t samples);
    double late_share = 0, underflow_share = 0;

    // The air's side
    void radiate(int count);
    sample_buffer radiated;
    bool is_silent() const { return d_last_radiated < d_now - 2 * lag - d_step; }
    //! `input` is the step's samples at the antennas, `lag` ago.
    void capture(gr_complex* input, int count);

    //! The transmit or receive phase at a true time; none if that is not in the recent past.
    std::optional<double> phase_at(bool transmit, double time) const;

private:
    struct clock_time {
        std::int64_t whole;
        double fraction;
    };

    struct burst {
        std::int64_t start;
        std::vector<gr_complex> samples;
        bool whole;
        bool doomed; //!< to underflow part of the way
    };

    struct moment {
        binary_angle tx_phase, rx_phase;
        bool deaf;
    };

    clock_time clock_at(std::int64_t true_time, double shift = 0) const;
    std::int64_t end_of(const burst& each) const
    {
        return each.start + static_cast<std::int64_t>(each.samples.size()) / d_antennas;
    }
    void render_bursts(std::int64_t first, int count);
    void report(protocol::flag what, std::int64_t time);
    bool chance(double share);
    moment& moment_at(std::int64_t time) { return d_moments[time & (d_moments.size() - 1)]; }

    const virtual_radio_config d_config;
    const int d_antennas;
    const double d_rate, d_delay;
    const float d_noise_amplitude;
    oscillator d_oscillator;
    gaussian d_noise;
    std::mt19937 d_faults;
    std::vector<moment> d_moments;

    std::int64_t d_now = 0, d_last_radiated = -(1 << 20); //!< true time
    int d_step = 0;
    std::int64_t d_clock_whole;
    double d_clock_fraction;
    std::optional<std::int64_t> d_next_pps_time;
    double d_tuning[2][2] = {}; //!< [transmit][dsp], rad/sample from the carrier

    std::deque<burst> d_bursts;
    std::int64_t d_queued = 0, d_queued_until = 0;
    bool d_in_burst = false, d_discarding = false, d_sending = false;
    std::vector<gr_complex> d_rendered;
    std::vector<char> d_switched;
    std::vector<binary_angle> d_phases;
    std::vector<gr_complex> d_phasors;

    sample_buffer d_captured, d_sampled; //!< by true time, and by its own
    bool d_streaming = false, d_overflowed = false;
};

} // namespace gr::tddcal
