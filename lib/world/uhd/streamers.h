// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/time_stamps.h"
#include "core/zeros.h"
#include "send_buffer.h"
#include "world/usrp/greeting.h"
#include "world/usrp/socket.h"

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

using sample = std::complex<float>;

class virtual_receiver : public uhd::rx_streamer
{
public:
    using commander = std::function<void(const uhd::stream_cmd_t&)>;

    virtual_receiver(int port, int radio, std::vector<std::size_t> channels, commander command)
        : d_link(port, radio), d_channels(std::move(channels)), d_command(std::move(command))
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

    std::size_t recv(const buffs_type& buffers,
                     std::size_t wanted,
                     uhd::rx_metadata_t& metadata,
                     double timeout,
                     bool) override
    {
        metadata.reset();
        if (d_used == d_head.count && !fetch(timeout)) {
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
            return 0;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = d_link.time(d_head.time + static_cast<double>(d_used));
        if (d_head.flags & protocol::overflow)
            metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        const std::size_t count = std::min<std::size_t>(wanted, d_head.count - d_used);
        for (std::size_t port = 0; port < d_channels.size(); ++port) {
            for (std::size_t i = 0; i < count; ++i)
                static_cast<sample*>(buffers[port])[i] =
                    d_packet[(d_used + i) * d_link.antennas + d_channels[port]];
        }
        d_used += count;
        return count;
    }

private:
    bool fetch(double timeout)
    {
        try {
            if (!std::exchange(d_asked, true))
                d_link.socket.send({ protocol::type::receive, 0, {}, protocol::largest_packet });
            if (!d_link.socket.readable(timeout))
                return false;
            const auto head = d_link.socket.receive();
            d_packet.resize(std::min<std::size_t>(head.count, protocol::largest_packet) *
                            d_link.antennas);
            d_link.socket.receive(d_packet.data(), d_packet.size() * sizeof(sample));
            d_head = head;
            d_head.count = d_packet.size() / d_link.antennas;
            d_used = 0;
            d_asked = head.flags & protocol::more;
            return true;
        } catch (const std::system_error&) {
            time_out(timeout);
            return false;
        }
    }

    radio_link d_link;
    const std::vector<std::size_t> d_channels;
    const commander d_command;
    protocol::header d_head{};
    std::vector<sample> d_packet;
    std::size_t d_used = 0;
    bool d_asked = false;
};

class virtual_transmitter : public uhd::tx_streamer
{
public:
    virtual_transmitter(int port, int radio, std::vector<std::size_t> channels, std::size_t frames)
        : d_link(port, radio), d_events(port, radio), d_channels(std::move(channels)),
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
        std::size_t done = 0;
        try {
            while (done < count || (metadata.end_of_burst && d_in_burst)) {
                const std::size_t items = std::min(count - done, d_link.largest_packet());
                if (!wait_for_room(items, timeout))
                    return done;
                d_buffer.add(metadata.has_time_spec && !d_in_burst
                                 ? std::optional(d_link.samples(metadata.time_spec).whole)
                                 : std::nullopt,
                             items);
                assign_zeros(d_packet, items * d_link.antennas);
                for (std::size_t port = 0; port < d_channels.size(); ++port) {
                    for (std::size_t i = 0; i < items; ++i)
                        d_packet[i * d_link.antennas + d_channels[port]] =
                            static_cast<const sample*>(buffers[port])[done + i];
                }
                d_in_burst = !metadata.end_of_burst || done + items < count;
                const std::uint32_t flags = (metadata.has_time_spec ? protocol::timed : 0U) |
                                            (d_in_burst ? 0U : protocol::end_of_burst);
                d_link.socket.send(
                    { protocol::type::samples, flags, d_link.samples(metadata.time_spec), items },
                    d_packet.data(), d_packet.size() * sizeof(sample));
                done += items;
            }
            if (count == 0 && metadata.end_of_burst)
                d_link.socket.send({ protocol::type::stop_sending });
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
        return true;
    }

    radio_link d_link, d_events;
    const std::vector<std::size_t> d_channels;
    send_buffer d_buffer;
    std::vector<sample> d_packet;
    bool d_in_burst = false;
};

} // namespace gr::tddcal
