// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver.h"
#include "transmitter.h"
#include "world/phase_path.h"

namespace gr::tddcal {

//! One radio between its own clock and true time, as strict as hardware.
class virtual_radio
{
public:
    //! `carrier` is null for a perfect one. It keeps `history` samples of what it radiated.
    virtual_radio(const air_config& world,
                  int index,
                  int antennas,
                  phase_path* carrier,
                  double rate,
                  int history);

    const front_end_config& config() const { return d_config; }
    int antennas() const { return d_antennas; }

    // Its clock. Times are its own, unless they are called true.
    const device_clock& clock() const { return d_clock; }
    std::int64_t now() const { return d_clock.at(d_now).whole; }
    device_time last_pps() const { return d_last_pps; }
    std::int64_t pulses() const { return d_now / std::llround(d_rate); }
    void set_time(device_time time);
    void set_time_at_pps(device_time time) { d_next_pps = time; }
    void use_external_reference(bool external);
    void use_external_pps(bool external) { d_external_pps = external; }
    bool reference_locked() const;

    //! Its master clock, in ticks for each sample. One that the host has set stays as it is.
    int ticks_per_sample() const { return d_config.ticks_per_sample; }
    void set_ticks_per_sample(int ticks);
    //! The host opens a radio whose master clock its address chooses.
    void start_with_ticks(int ticks);
    //! The host opens the radio, and then a streamer.
    void open_device();
    void open_stream(bool transmit, int channels);
    //! A B210's count of time stands still while its codec changes to two channels.
    void stall_clock();

    void tune(bool transmit, bool dsp, double hertz);
    //! A receiver that streams obeys only after its delay.
    void set_gain(bool transmit, double db);

    // The air's side. Each step first makes what it radiates, and then what it samples.
    //! Null if it sends nothing. A step must not cross a multiple of the history, rounded up to a
    //! power of two.
    const gr_complex* radiate(int count);
    //! Whether its antenna switch is at receiving at any time in a span of true time.
    bool listens(std::int64_t true_time, int count) const;
    //! If it has `heard` anything, `input` is what was at the antennas `lag` samples before the
    //! step. It is overwritten.
    void capture(gr_complex* input, bool heard, int count, int lag);
    //! If its host reads only so many samples at either end of its own bursts, the rest may be
    //! zeros.
    std::optional<int> read_of_bursts;

    //! A step in place of those. It hears a recording that began at a true time, and its bursts
    //! are judged, but reach no air.
    void replay(const std::vector<gr_complex>& recording, std::int64_t start, int count);

    // For scoring alone. Each is empty for a time that is not in the recent past.
    std::optional<double> phase_at(bool transmit, double true_time) const;
    //! What it radiated from a true time on, before its oscillator and its chains' gains.
    std::vector<gr_complex> radiated(double true_time, int count) const;
    //! When a sample with a time stamp is at the antenna.
    double true_time(bool transmit, device_time stamp) const;

private:
    front_end_config d_config;

public:
    transmitter tx;
    receiver rx;

private:
    struct gain_phase {
        std::int64_t since; //!< true time
        double radians;
    };

    struct gain_order {
        std::int64_t due; //!< true time
        double db;
    };

    std::size_t ring(std::int64_t true_time) const { return true_time & (d_switched.size() - 1); }
    int steady_for(std::int64_t true_time, int most) const;
    bool remembers(std::int64_t first, std::int64_t end) const;
    void latch_pulse(int count);

    const std::vector<gr_complex> d_tx_ripple, d_rx_ripple; //!< without the droop
    const int d_antennas;
    const double d_rate;
    phase_path* const d_carrier;
    const double d_own_frequency, d_own_wander;
    device_clock d_clock;

    std::int64_t d_now = 0; //!< true time
    device_time d_last_pps;
    std::optional<device_time> d_next_pps;
    std::optional<std::int64_t> d_external_since;
    std::deque<gain_order> d_rx_gain_orders;
    bool d_external_pps = false, d_master_clock_set = false, d_has_streamer = false;
    double d_calibrated_at = 0; //!< Hz from the carrier

    // The recent past, by true time.
    std::deque<gain_phase> d_gain_phases{ { 0, 0 } };
    std::vector<char> d_switched;
    kernels::aligned<gr_complex> d_radiated;
};

} // namespace gr::tddcal
