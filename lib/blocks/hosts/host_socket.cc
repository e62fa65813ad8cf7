// SPDX-License-Identifier: GPL-3.0-or-later
#include "host_socket.h"

#include "core/unpaced.h"

#include <boost/container/small_vector.hpp>
#include <zmq_addon.hpp>

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <map>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr std::int64_t largest_message = 1 << 24;
constexpr std::size_t most_events = 4096;   // beyond that the oldest are dropped
constexpr std::size_t largest_batch = 4096; // so that a flood holds off no sender
//! Of each peer's frames that have piled up, only so many of the newest are worth reading: they
//! span at least 8 periods, which is longer than any waits for its grids.
constexpr int freshest_frames = 16;
//! For frames to leave whole at the end. ZeroMQ aborts if a peer goes away just as half a message
//! is being discarded, and hosts are often stopped together.
constexpr int linger_ms = 200;
//! ZeroMQ's heartbeats end a connection whose peer has vanished without closing it, so that a new
//! one is made. A host that only stalls should keep its connection, and what is queued in it.
constexpr int ping_interval_ms = 1000, ping_timeout_ms = 10'000;
constexpr int longest_hold_ms = 1; // with no message, after which the takers release theirs

//! At the tracker, the peer. Then a frame's rider if it has one, a header, and a frame's payload.
//! That comes last, since ZeroMQ would write whatever followed it in a call of its own.
using message_parts = boost::container::small_vector<zmq::message_t, 4>;

//! Repeats a call that a signal has interrupted.
template <class Call>
auto uninterrupted(Call call)
{
    for (;;) {
        try {
            return call();
        } catch (const zmq::error_t& error) {
            if (error.num() != EINTR)
                throw;
        }
    }
}

//! Empty, if no message waits.
message_parts receive_parts(zmq::socket_t& socket)
{
    message_parts parts;
    uninterrupted([&] {
        return zmq::recv_multipart(socket, std::back_inserter(parts), zmq::recv_flags::dontwait);
    });
    return parts;
}

//! False, if there is no room for it.
template <class Parts>
bool send_parts(zmq::socket_t& socket, Parts& parts)
{
    return uninterrupted(
        [&] { return zmq::send_multipart(socket, parts, zmq::send_flags::dontwait).has_value(); });
}

} // namespace

void message_taker::attach(const std::shared_ptr<host_socket>& socket)
{
    const std::lock_guard lock(d_attached_mutex);
    d_attached = socket;
}

std::shared_ptr<host_socket> message_taker::socket() const
{
    const std::lock_guard lock(d_attached_mutex);
    return d_attached.lock();
}

host_socket::host_socket(const std::string& address,
                         std::optional<host_keys> keys,
                         const std::string& identity,
                         int queue,
                         std::vector<std::shared_ptr<message_taker>> takers)
    : d_keys(std::move(keys)), d_serves(identity.empty()), d_takers(std::move(takers)),
      d_peers(d_serves ? 0 : 1)
{
    try {
        open(address, identity, queue);
    } catch (const zmq::error_t& error) {
        throw std::invalid_argument(error.what());
    }
    if ((d_wake = eventfd(0, EFD_CLOEXEC)) < 0)
        throw std::system_error(errno, std::generic_category());
    d_thread = std::thread([this] {
        pthread_setname_np(pthread_self(), "host_socket");
        try {
            run();
        } catch (const std::exception& error) {
            const std::lock_guard lock(d_events_mutex);
            d_failure = error.what();
            d_has_events.notify_all();
        }
    });
}

void host_socket::open(const std::string& address, const std::string& identity, int queue)
{
    namespace option = zmq::sockopt;
    d_gate = zmq::socket_t(d_context, zmq::socket_type::rep);
    d_gate.set(option::linger, 0);
    d_socket =
        zmq::socket_t(d_context, d_serves ? zmq::socket_type::router : zmq::socket_type::dealer);
    d_socket.set(option::linger, linger_ms);
    d_socket.set(option::sndhwm, queue);
    d_socket.set(option::rcvhwm, queue);
    d_socket.set(option::maxmsgsize, largest_message);
    d_socket.set(option::immediate, true); // what was measured while the peer was away is of no use
    d_socket.set(option::heartbeat_ivl, ping_interval_ms);
    d_socket.set(option::heartbeat_timeout, ping_timeout_ms);
    if (d_keys) {
        d_socket.set(option::curve_publickey, d_keys->own_public);
        d_socket.set(option::curve_secretkey, d_keys->own_secret);
    }
    if (d_serves) {
        d_socket.set(option::router_mandatory, true); // so that sending tells who has gone
        d_socket.set(option::router_handover, true);
        if (d_keys) {
            d_gate.bind("inproc://zeromq.zap.01"); // ZeroMQ asks there whom to admit
            d_socket.set(option::curve_server, true);
        }
        d_socket.bind(address);
    } else {
        d_socket.set(option::routing_id, identity);
        if (d_keys)
            d_socket.set(option::curve_serverkey, d_keys->peer);
        d_socket.connect(address);
    }
    d_address = d_serves ? d_socket.get(option::last_endpoint) : address;
}

void host_socket::close()
{
    if (d_closing.exchange(true))
        return;
    eventfd_write(d_wake, 1);
    d_thread.join();
    {
        const std::lock_guard lock(d_socket_mutex);
        for (auto& [peer, framed] : d_framed)
            send_rider(peer, framed);
        d_socket.close();
        d_gate.close();
        d_context.close();
        ::close(d_wake);
    }
    const std::lock_guard lock(d_events_mutex);
    d_has_events.notify_all();
}

bool host_socket::send(host_message message)
{
    const std::lock_guard lock(d_socket_mutex);
    return send_locked(std::move(message));
}

bool host_socket::send_locked(host_message message)
{
    if (!d_socket)
        return false;
    message_parts parts;
    if (d_serves)
        parts.emplace_back(message.peer.data(), message.peer.size());
    if (message.payload) {
        framed_peer& to = d_framed[message.peer];
        to.slot = message.slot;
        if (const std::string rider = std::exchange(to.rider, {}); !rider.empty())
            parts.emplace_back(rider.data(), rider.size());
    }
    parts.emplace_back(message.header.data(), message.header.size());
    if (message.payload)
        parts.push_back(std::move(*message.payload));
    bool is_connected = false;
    try {
        is_connected = send_parts(d_socket, parts) || d_serves;
    } catch (const zmq::error_t& error) {
        if (error.num() != EHOSTUNREACH)
            throw;
    }
    // Sending may have used up the signal that the thread waits for.
    if (uninterrupted([&] { return d_socket.get(zmq::sockopt::events); }) & ZMQ_POLLIN)
        eventfd_write(d_wake, 1);
    return is_connected;
}

void host_socket::send_rider(const std::string& peer, framed_peer& to)
{
    if (!to.rider.empty())
        send_locked({ peer, std::nullopt, std::exchange(to.rider, {}) });
}

void host_socket::broadcast(const std::string& header, std::int64_t after)
{
    const std::lock_guard lock(d_socket_mutex);
    for (const std::string& peer : d_peers) {
        const auto framed = d_framed.find(peer);
        if (framed != d_framed.end())
            send_rider(peer, framed->second); // the frames have ceased
        if (framed != d_framed.end() && framed->second.slot == after)
            framed->second.rider = header;
        else
            send_locked({ peer, std::nullopt, header });
    }
}

void host_socket::set_peers(std::vector<std::string> peers)
{
    const std::lock_guard lock(d_socket_mutex);
    d_peers = std::move(peers);
    for (auto each = d_framed.begin(); each != d_framed.end();)
        each = std::count(d_peers.begin(), d_peers.end(), each->first) ? std::next(each)
                                                                       : d_framed.erase(each);
}

void host_socket::report(const std::string& peer, const std::string& fault)
{
    add_event({ peer, "", fault });
}

void host_socket::add_event(event added)
{
    {
        const std::lock_guard lock(d_events_mutex);
        if (d_events.size() == most_events)
            d_events.pop_front();
        d_events.push_back(std::move(added));
    }
    d_has_events.notify_one();
}

std::deque<host_socket::event> host_socket::take_events(double timeout)
{
    std::unique_lock lock(d_events_mutex);
    d_has_events.wait_for(lock, std::chrono::duration<double>(timeout),
                          [this] { return !d_events.empty() || d_closing || !d_failure.empty(); });
    if (!d_failure.empty())
        throw std::runtime_error(d_failure);
    return std::exchange(d_events, {});
}

std::set<std::string> host_socket::take_heard()
{
    const std::lock_guard lock(d_events_mutex);
    return std::exchange(d_heard, {});
}

void host_socket::run()
{
    std::unique_lock lock(d_socket_mutex);
    pollfd sources[] = { { d_socket.get(zmq::sockopt::fd), POLLIN, 0 },
                         { d_gate.get(zmq::sockopt::fd), POLLIN, POLLIN },
                         { d_wake, POLLIN, 0 } };
    lock.unlock();
    while (!d_closing) {
        eventfd_t wakes;
        if (sources[2].revents)
            eventfd_read(d_wake, &wakes);
        if (sources[1].revents)
            admit();
        hand_over(receive_all());
        const bool holds = std::any_of(d_takers.begin(), d_takers.end(),
                                       [](const auto& taker) { return taker->holds_messages(); });
        const int ready =
            d_closing ? 0 : poll(sources, std::size(sources), holds ? longest_hold_ms : -1);
        if (ready < 0 && errno != EINTR)
            throw std::system_error(errno, std::generic_category());
        for (std::size_t i = 0; ready == 0 && i < d_takers.size(); ++i)
            d_takers[i]->release_messages();
    }
}

void host_socket::admit()
{
    for (message_parts asked; !(asked = receive_parts(d_gate)).empty();) {
        // The version, the request's id, ..., the mechanism, and the key (ZeroMQ's RFC 27).
        constexpr std::size_t key_bytes = 32;
        char key[41] = "";
        if (asked.size() >= 4 && asked.end()[-2].to_string_view() == "CURVE" &&
            asked.back().size() == key_bytes)
            zmq_z85_encode(key, asked.back().data<std::uint8_t>(), key_bytes);
        const bool is_known = d_keys && d_keys->peer == key;
        d_refused_peers += !is_known;
        // The same version and id, the status, and no text, user or metadata.
        asked.resize(2);
        asked.emplace_back(is_known ? "200" : "400", 3);
        asked.resize(6);
        send_parts(d_gate, asked);
    }
}

std::vector<host_message> host_socket::receive_all()
{
    std::vector<host_message> messages;
    const std::lock_guard lock(d_socket_mutex);
    while (messages.size() < largest_batch) {
        message_parts parts = receive_parts(d_socket);
        if (parts.empty())
            return messages;
        std::string peer = d_serves ? parts.front().to_string() : "";
        const std::size_t own_parts = parts.size() - d_serves;
        if (own_parts == 3)
            messages.push_back({ peer, std::nullopt, parts.end()[-3].to_string() });
        host_message& message = messages.emplace_back();
        message.peer = std::move(peer);
        message.header = parts.end()[own_parts > 1 ? -2 : -1].to_string();
        if (own_parts > 1)
            message.payload = std::move(parts.back());
        else // ZeroMQ shows a connection only with its messages, and plans come before any frame
            send_unpaced(zmq_msg_get(parts.back().handle(), ZMQ_SRCFD));
    }
    eventfd_write(d_wake, 1);
    return messages;
}

void host_socket::hand_over(std::vector<host_message> messages)
{
    std::map<std::string, int> frames_left;
    for (const host_message& each : messages)
        frames_left[each.peer] += each.payload.has_value();
    for (host_message& each : messages) {
        try {
            wire::require(!each.payload || frames_left[each.peer]-- <= freshest_frames,
                          "newer frames had come by the end of a stall");
            const wire::fields header = wire::decode(each.header);
            const auto takes = [&](const auto& taker) { return taker->take(header, each); };
            if (std::any_of(d_takers.begin(), d_takers.end(), takes)) {
                const std::lock_guard lock(d_events_mutex);
                d_heard.insert(each.peer);
            } else {
                add_event({ each.peer, std::move(each.header), "" });
            }
        } catch (const std::exception& fault) {
            report(each.peer, fault.what());
        }
    }
}

} // namespace gr::tddcal
