// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "analog.h"
#include "device_clock.h"
#include <deque>
#include <optional>
#include <random>

namespace gr::tddcal {

//! The sending side of a radio: its queue of timed bursts, and what leaves its antennas.
class transmitter
{
public:
    enum class outcome { sent, late, underflow, packet_lost };
    struct event {
        std::int64_t time;
        outcome what;
    };

    transmitter(const front_end_config& config, int antennas, std::uint32_t seed)
        : d_config(config), d_antennas(antennas), d_faults(seed)
    {
    }

    //! Takes a packet at the radio's time `now`. Only a burst's first has a time that counts.
    void send(std::optional<device_time> time,
              const gr_complex* samples,
              int count,
              bool ends_burst,
              std::int64_t now);
    void stop_sending() { d_sending = false; }
    bool can_take_more() const { return d_bursts.size() < 4096 && d_queued < (1 << 24); }
    //! Whether a host that is sending has yet to deliver anything beyond a time.
    bool runs_dry_by(std::int64_t time) const { return d_sending && d_next.whole < time; }
    //! Whether it has yet to deliver a burst that begins at a time or later.
    bool has_no_burst_from(std::int64_t time) const { return d_sending && d_newest_start < time; }
    //! Whether one burst is on the air for all of a span of its time.
    bool sends_throughout(std::int64_t from, std::int64_t until) const;

    //! Writes `count` items from a true time on, at the air's scale, and whether the antenna switch
    //! is at sending. Returns whether it ever is. With no `out` its bursts only leave, and it is
    //! not.
    bool render(const device_clock& clock,
                std::int64_t true_time,
                int count,
                gr_complex* out,
                char* switched);

    chain_settings settings;
    std::deque<event> events;
    double late_share = 0, underflow_share = 0;

private:
    struct burst {
        device_time start;
        std::vector<gr_complex> samples;
        bool whole;
        bool doomed;      //!< to underflow part of the way
        bool cut = false; //!< short, so that it is not acknowledged
    };

    std::int64_t length_of(const burst& each) const
    {
        return static_cast<std::int64_t>(each.samples.size()) / d_antennas;
    }
    std::int64_t end_of(const burst& each) const { return each.start.whole + length_of(each); }
    void begin_burst(std::int64_t free);
    void render_burst(const burst& each, double since, int count, gr_complex* out);
    void report(outcome what, std::int64_t time);
    void lose_packet();
    bool chance(double share);

    const front_end_config& d_config;
    const int d_antennas;
    std::mt19937 d_faults;
    std::deque<burst> d_bursts;
    std::deque<std::int64_t> d_unacknowledged; //!< the ends of bursts that have left
    std::int64_t d_queued = 0;
    device_time d_next{ 0, 0 }; //!< of the next item
    std::int64_t d_newest_start = 0;
    bool d_in_burst = false, d_discarding = false, d_sending = false;
    std::vector<gr_complex> d_window, d_filtered;
    std::vector<std::vector<gr_complex>> d_spare; //!< the memory of bursts that have left
};

} // namespace gr::tddcal
