// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <optional>

namespace gr::tddcal {

//! The packets that a driver has sent and its radio has yet to play. Times are the radio's.
class send_buffer
{
public:
    //! A limit of 0 is none.
    send_buffer(std::size_t most_packets, std::size_t most_samples)
        : d_most_packets(most_packets), d_most_samples(most_samples)
    {
    }

    bool has_room(std::size_t samples) const
    {
        return d_packets.empty() || ((d_most_packets == 0 || d_packets.size() < d_most_packets) &&
                                     (d_most_samples == 0 || d_held + samples <= d_most_samples));
    }

    //! When the oldest packet will have been played.
    std::int64_t next_room() const { return d_packets.front().end; }

    //! A packet with no time of its own follows the last.
    void add(std::optional<std::int64_t> time, std::size_t samples)
    {
        d_end = time.value_or(std::max(d_end, d_now)) + static_cast<std::int64_t>(samples);
        if (d_most_packets > 0 || d_most_samples > 0) {
            d_packets.push_back({ d_end, samples });
            d_held += samples;
        }
    }

    void play_until(std::int64_t now)
    {
        for (d_now = now; !d_packets.empty() && d_packets.front().end <= now; d_packets.pop_front())
            d_held -= d_packets.front().samples;
    }

private:
    struct packet {
        std::int64_t end;
        std::size_t samples;
    };

    const std::size_t d_most_packets, d_most_samples;
    std::deque<packet> d_packets;
    std::size_t d_held = 0;
    std::int64_t d_end = 0, d_now = 0;
};

} // namespace gr::tddcal
