// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/time_stamps.h"
#include "send_buffer.h"
#include "world/usrp/greeting.h"
#include "world/usrp/packet_ring.h"

#include <uhd/exception.hpp>
#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <complex>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

namespace gr::tddcal {

//! One connection to one radio of the virtual air.
class radio_link : public protocol::facts
{
public:
    radio_link(int port, int radio) : facts{}, socket(loopback_socket::connect(port))
    {
        ask(protocol::greeting(radio));
        socket.receive(static_cast<protocol::facts*>(this), sizeof(protocol::facts));
    }

    protocol::header ask(const protocol::header& request)
    {
        const std::lock_guard lock(d_mutex);
        socket.send(request);
        return socket.receive();
    }

    //! The radio's time once it has reached `time`; empty if that takes the host longer than
    //! `timeout` seconds. The next call then goes on waiting for the same answer.
    std::optional<std::int64_t> await(std::int64_t time, double timeout)
    {
        if (!std::exchange(d_awaits, true))
            socket.send({ protocol::type::await_time, 0, { time, 0 } });
        if (!socket.readable(timeout))
            return std::nullopt;
        d_awaits = false;
        return socket.receive().time.whole;
    }

    device_time samples(const uhd::time_spec_t& time) const
    {
        const device_time found = to_samples(time.get_full_secs(), time.get_frac_secs(), rate);
        return found.whole < 0 ? device_time{ 0, 0 } : found;
    }

    uhd::time_spec_t time(device_time samples) const
    {
        const auto [seconds, fraction] = to_seconds(samples, rate);
        return { seconds, fraction };
    }

    std::size_t largest_packet() const
    {
        return packet_samples > 0 ? std::min<std::size_t>(packet_samples, protocol::largest_packet)
                                  : protocol::largest_packet;
    }

    const loopback_socket socket;

private:
    std::mutex d_mutex;
    bool d_awaits = false;
};

//! A radio whose air has gone behaves like one that was unplugged: it times out.
inline void time_out(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

using sample = packet_ring::sample;

//! Nanoseconds of a processor that a device's streamers have taken, in their callers' threads.
using driver_time = std::atomic<std::int64_t>;

//! A streamer's connection, and the memory that it shares with the air.
class stream_link : public radio_link
{
public:
    stream_link(int port, int radio, std::uint32_t direction, std::shared_ptr<driver_time> spent)
        : radio_link(port, radio), ring(share_packets(direction), antennas),
          d_spent(std::move(spent))
    {
    }

    //! Call it after each change to the ring that the air may wait for.
    void tell_air()
    {
        if (ring.listens().exchange(false))
            socket.send({ protocol::type::nudge });
    }

    //! Counts the caller's time until it ends.
    class stopwatch
    {
    public:
        explicit stopwatch(const stream_link& link) : d_spent(*link.d_spent) {}
        ~stopwatch() { d_spent += now() - d_start; }

    private:
        static std::int64_t now()
        {
            timespec time{};
            ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
            return std::int64_t(time.tv_sec) * 1'000'000'000 + time.tv_nsec;
        }

        driver_time& d_spent;
        const std::int64_t d_start = now();
    };

    packet_ring ring;

private:
    file_handle share_packets(std::uint32_t direction) const
    {
        socket.send({ protocol::type::share_packets, direction });
        return socket.receive_file();
    }

    const std::shared_ptr<driver_time> d_spent;
};

//! Copies every `from_step`th sample to every `to_step`th.
inline void copy_strided(
    const sample* from, std::size_t from_step, sample* to, std::size_t to_step, std::size_t count)
{
    if (from_step == 1 && to_step == 1)
        return void(std::copy_n(from, count, to));
    for (std::size_t i = 0; i < count; ++i)
        to[i * to_step] = from[i * from_step];
}

class virtual_receiver : public uhd::rx_streamer
{
public:
    using commander = std::function<void(const uhd::stream_cmd_t&)>;

    virtual_receiver(int port,
                     int radio,
                     std::vector<std::size_t> channels,
                     commander command,
                     std::shared_ptr<driver_time> spent)
        : d_link(port, radio, 0, std::move(spent)), d_channels(std::move(channels)),
          d_command(std::move(command))
    {
    }

    std::size_t get_num_channels() const override { return d_channels.size(); }
    std::size_t get_max_num_samps() const override { return d_link.largest_packet(); }
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override { d_command(command); }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("the virtual USRP has no RFNoC");
    }
#endif

    //! As UHD's: samples that came before an overflow or a time-out are returned first.
    std::size_t recv(const buffs_type& buffers,
                     std::size_t wanted,
                     uhd::rx_metadata_t& metadata,
                     double timeout,
                     bool one_packet) override
    {
        const stream_link::stopwatch timing(d_link);
        packet_ring& ring = d_link.ring;
        metadata.reset();
        std::size_t done = 0;
        do {
            if (ring.is_empty() && !fetch(one_packet ? 1 : wanted - done, timeout))
                break;
            const auto [head, samples] = ring.front();
            if (done == 0) {
                metadata.has_time_spec = true;
                metadata.time_spec = d_link.time(head->time + static_cast<double>(d_used));
            }
            if (head->flags & protocol::overflow) {
                if (done == 0) {
                    metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
                    ring.pop();
                }
                break;
            }
            const std::size_t count = std::min<std::size_t>(wanted - done, head->count - d_used);
            for (std::size_t port = 0; port < d_channels.size(); ++port)
                copy_strided(samples + d_used * d_link.antennas + d_channels[port], d_link.antennas,
                             static_cast<sample*>(buffers[port]) + done, 1, count);
            done += count;
            d_taken += count;
            if ((d_used += count) == head->count) {
                d_used = 0;
                ring.pop();
            }
        } while (done < wanted && !one_packet);
        if (!metadata.has_time_spec)
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
        return done;
    }

private:
    //! Sleeps until so many more samples have come. False if it timed out with none.
    bool fetch(std::size_t count, double timeout)
    {
        packet_ring& ring = d_link.ring;
        for (bool has_rung = true; has_rung && ring.is_empty();) {
            const std::uint32_t rings = ring.rings();
            ring.wants() = d_taken + std::max<std::size_t>(count, 1);
            try {
                d_link.tell_air();
            } catch (const std::system_error&) {
                // With the air gone, nothing rings.
            }
            has_rung = ring.is_empty() && ring.await_ring(rings, timeout);
        }
        return !ring.is_empty();
    }

    stream_link d_link;
    const std::vector<std::size_t> d_channels;
    const commander d_command;
    std::size_t d_used = 0; //!< of the ring's first packet
    std::uint64_t d_taken = 0;
};

class virtual_transmitter : public uhd::tx_streamer
{
public:
    virtual_transmitter(int port,
                        int radio,
                        std::vector<std::size_t> channels,
                        std::size_t frames,
                        std::shared_ptr<driver_time> spent)
        : d_link(port, radio, protocol::transmit, std::move(spent)), d_events(port, radio),
          d_channels(std::move(channels)),
          d_buffer(frames / d_channels.size(), d_link.tx_buffer_samples)
    {
        d_events.socket.send({ protocol::type::watch_events });
        // That clears the old events, so the air must take it before the first samples.
        d_link.ask({ protocol::type::get_time });
    }

    std::size_t get_num_channels() const override { return d_channels.size(); }
    std::size_t get_max_num_samps() const override { return d_link.largest_packet(); }

    std::size_t send(const buffs_type& buffers,
                     std::size_t count,
                     const uhd::tx_metadata_t& metadata,
                     double timeout) override
    {
        const stream_link::stopwatch timing(d_link);
        std::size_t done = 0;
        try {
            while (done < count || (metadata.end_of_burst && d_in_burst)) {
                const std::size_t items = std::min(count - done, d_link.largest_packet());
                if (!wait_for_room(items, timeout))
                    break;
                d_buffer.add(metadata.has_time_spec && !d_in_burst
                                 ? std::optional(d_link.samples(metadata.time_spec).whole)
                                 : std::nullopt,
                             items);
                const auto [head, samples] = d_link.ring.back();
                if (d_channels.size() < d_link.antennas)
                    std::fill_n(samples, items * d_link.antennas, 0);
                for (std::size_t port = 0; port < d_channels.size(); ++port)
                    copy_strided(static_cast<const sample*>(buffers[port]) + done, 1,
                                 samples + d_channels[port], d_link.antennas, items);
                d_in_burst = !metadata.end_of_burst || done + items < count;
                const std::uint32_t flags = (metadata.has_time_spec ? protocol::timed : 0U) |
                                            (d_in_burst ? 0U : protocol::end_of_burst);
                *head = { protocol::type::samples, flags, d_link.samples(metadata.time_spec),
                          items };
                d_link.ring.push();
                done += items;
            }
            if (count == 0 && metadata.end_of_burst && wait_for_room(0, timeout)) {
                *d_link.ring.back().head = { protocol::type::stop_sending };
                d_link.ring.push();
            }
            d_link.tell_air();
        } catch (const std::system_error&) {
            time_out(count > 0 ? timeout : 0);
        }
        return done;
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("the virtual USRP has no RFNoC");
    }
#endif

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        try {
            if (!d_events.socket.readable(timeout))
                return false;
            const auto event = d_events.socket.receive();
            metadata = {};
            metadata.has_time_spec = true;
            metadata.time_spec = d_events.time(event.time);
            metadata.event_code = event.flags & protocol::late ? metadata.EVENT_CODE_TIME_ERROR
                                  : event.flags & protocol::underflow
                                      ? metadata.EVENT_CODE_UNDERFLOW
                                  : event.flags & protocol::lost ? metadata.EVENT_CODE_SEQ_ERROR
                                                                 : metadata.EVENT_CODE_BURST_ACK;
            return true;
        } catch (const std::system_error&) {
            time_out(timeout);
            return false;
        }
    }

private:
    bool wait_for_room(std::size_t items, double timeout)
    {
        while (items > 0 && !d_buffer.has_room(items)) {
            const auto now = d_link.await(d_buffer.next_room(), timeout);
            if (!now)
                return false;
            d_buffer.play_until(*now);
        }
        for (packet_ring& ring = d_link.ring; ring.is_full();) {
            const std::uint32_t rings = ring.rings();
            ring.wants() = 1;
            d_link.socket.send({ protocol::type::nudge });
            if (ring.is_full() && !ring.await_ring(rings, timeout))
                return false;
        }
        return true;
    }

    stream_link d_link;
    radio_link d_events;
    const std::vector<std::size_t> d_channels;
    send_buffer d_buffer;
    bool d_in_burst = false;
};

} // namespace gr::tddcal
