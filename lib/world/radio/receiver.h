// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analog.h"
#include "core/sample_buffer.h"
#include "device_clock.h"
#include "world/gaussian.h"
#include <optional>

namespace gr::tddcal {

//! The receiving side of a radio: it samples its antennas on its own clock, and makes packets.
class receiver
{
public:
    struct packet {
        device_time time;
        bool overflow; //!< samples were lost before `time`, and it has none itself
        std::vector<gr_complex> samples;
    };

    receiver(const front_end_config& config, int antennas, gaussian noise);

    //! Begins the stream at a time, or with `on_any_tick` within a sample after it.
    void start(device_time time, bool on_any_tick);
    void stop() { d_streaming = false; }
    bool streams() const { return d_streaming; }
    //! Loses what the host has not read, and all up to a time.
    void overflow(std::int64_t until);
    //! The radio's clock was set.
    void relabel(std::int64_t jump);

    //! Within its range, at once.
    void set_gain(double db);
    //! What its present gain adds to the phase.
    double gain_phase() const { return d_gain_phase; }

    //! Takes what is at the antennas from a true time on, against the noise, and spoils it.
    //! Unless the samples that are due now are `wanted`, it gives zeros for them.
    void capture(const device_clock& clock,
                 std::int64_t true_time,
                 gr_complex* input,
                 int count,
                 bool wanted);

    //! In its place: takes a recording's samples up to a time. That began at `start`, and after its
    //! end come zeros.
    void replay(const std::vector<gr_complex>& recording, std::int64_t start, std::int64_t until);

    std::int64_t unread() const { return d_streaming ? d_sampled.end() - d_sampled.start() : 0; }
    //! Whether its link has fallen so far behind the samples that the radio can hold no more.
    bool outruns_link(double sample_rate) const;
    bool has_overflowed() const { return d_overflowed; }
    //! False if there is none. With `packet_samples` above 0 it gives only whole ones.
    bool next_packet(int most, packet& into);

    //! What its tuning adds to the phase at a true time.
    double tuning_phase(double true_time) const
    {
        return -(settings.rf_offset + settings.dsp_offset) * true_time;
    }

    chain_settings settings;
    downconverter converter;
    int packet_samples;
    int buffered_packets = 0; //!< that the host's driver has room for; 0 if that is no limit

private:
    void sample(const device_clock& clock, bool wanted);
    const gr_complex* draw_noise(int count);
    void rotate(gr_complex* items, double frequency, double time, int count);

    const front_end_config& d_config;
    const int d_antennas;
    const float d_noise_amplitude;
    const double d_delay;
    gaussian d_noise;
    std::optional<sample_buffer> d_captured; //!< by true time
    sample_buffer d_sampled;                 //!< by its own time, less `d_off_grid`
    double d_off_grid = 0, d_gain_phase = 0, d_noise_factor = 1;
    std::int64_t d_stream_start = 0;
    bool d_streaming = false, d_overflowed = false;
    std::vector<gr_complex> d_scratch;
    std::vector<gr_complex> d_past_noise; //!< the last two items
};

} // namespace gr::tddcal
