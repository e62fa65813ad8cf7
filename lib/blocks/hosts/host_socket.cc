// SPDX-License-Identifier: GPL-3.0-or-later
#include "host_socket.h"

#include "core/unpaced.h"

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <stdexcept>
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

void check_zmq(bool succeeded)
{
    if (!succeeded)
        throw std::invalid_argument(zmq_strerror(zmq_errno()));
}

template <class Value>
void set_option(void* socket, int option, Value value)
{
    check_zmq(zmq_setsockopt(socket, option, &value, sizeof value) == 0);
}

void set_key(void* socket, int option, const std::string& key)
{
    check_zmq(zmq_setsockopt(socket, option, key.c_str(), key.size() + 1) == 0);
}

int option_of(void* socket, int option)
{
    int value = 0;
    std::size_t size = sizeof value;
    while (zmq_getsockopt(socket, option, &value, &size) != 0)
        check_zmq(zmq_errno() == EINTR);
    return value;
}

//! Empty, if no message waits.
std::vector<message_part> receive_parts(void* socket)
{
    std::vector<message_part> parts;
    while (parts.empty() || zmq_msg_more(parts.back().raw())) {
        message_part part;
        if (zmq_msg_recv(part.raw(), socket, ZMQ_DONTWAIT) >= 0)
            parts.push_back(std::move(part));
        else if (zmq_errno() == EAGAIN)
            return {};
        else
            check_zmq(zmq_errno() == EINTR);
    }
    return parts;
}

bool send_part(void* socket, message_part part, bool is_last = false)
{
    while (zmq_msg_send(part.raw(), socket, ZMQ_DONTWAIT | (is_last ? 0 : ZMQ_SNDMORE)) < 0) {
        if (zmq_errno() != EINTR)
            return false;
    }
    return true;
}

} // namespace

message_part::message_part(std::size_t bytes)
{
    if (zmq_msg_init_size(&d_message, bytes) != 0)
        throw std::bad_alloc();
}

message_part::message_part(std::string_view text) : message_part(text.size())
{
    text.copy(data(), text.size());
}

message_part::message_part(message_part&& other) noexcept
{
    zmq_msg_init(&d_message);
    zmq_msg_move(&d_message, &other.d_message);
}

message_part& message_part::operator=(message_part&& other) noexcept
{
    zmq_msg_move(&d_message, &other.d_message);
    return *this;
}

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
                         bool serves,
                         int queue,
                         std::vector<std::shared_ptr<message_taker>> takers)
    : d_keys(std::move(keys)), d_serves(serves), d_takers(std::move(takers)),
      d_context(zmq_ctx_new(), zmq_ctx_term), d_gate(nullptr, zmq_close),
      d_socket(nullptr, zmq_close), d_peers(serves ? 0 : 1)
{
    open(address, queue);
    d_wake = eventfd(0, EFD_CLOEXEC);
    check_zmq(d_wake >= 0);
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

void host_socket::open(const std::string& address, int queue)
{
    check_zmq(d_context && zmq_ctx_set(d_context.get(), ZMQ_BLOCKY, 0) == 0);
    d_gate.reset(zmq_socket(d_context.get(), ZMQ_REP));
    d_socket.reset(zmq_socket(d_context.get(), d_serves ? ZMQ_ROUTER : ZMQ_DEALER));
    check_zmq(d_gate && d_socket);
    void* socket = d_socket.get();
    set_option(socket, ZMQ_LINGER, linger_ms);
    set_option(socket, ZMQ_SNDHWM, queue);
    set_option(socket, ZMQ_RCVHWM, queue);
    set_option(socket, ZMQ_MAXMSGSIZE, largest_message);
    set_option(socket, ZMQ_IMMEDIATE, 1); // what was measured while the peer was away is of no use
    if (d_keys) {
        set_key(socket, ZMQ_CURVE_PUBLICKEY, d_keys->own_public);
        set_key(socket, ZMQ_CURVE_SECRETKEY, d_keys->own_secret);
        if (d_serves) {
            // ZeroMQ asks there whom to admit.
            check_zmq(zmq_bind(d_gate.get(), "inproc://zeromq.zap.01") == 0);
            set_option(socket, ZMQ_CURVE_SERVER, 1);
        } else {
            set_key(socket, ZMQ_CURVE_SERVERKEY, d_keys->peer);
        }
    }
    check_zmq((d_serves ? zmq_bind : zmq_connect)(socket, address.c_str()) == 0);
    char chosen[256] = "";
    std::size_t size = sizeof chosen;
    zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, chosen, &size);
    d_address = chosen[0] ? chosen : address;
}

void host_socket::close()
{
    if (d_closing.exchange(true))
        return;
    eventfd_write(d_wake, 1);
    d_thread.join();
    {
        const std::lock_guard lock(d_socket_mutex);
        d_socket.reset();
        d_gate.reset();
        d_context.reset();
        ::close(d_wake);
    }
    const std::lock_guard lock(d_events_mutex);
    d_has_events.notify_all();
}

void host_socket::send(host_message message)
{
    const std::lock_guard lock(d_socket_mutex);
    void* socket = d_socket.get();
    if (!socket)
        return;
    if ((!d_serves || send_part(socket, message_part(message.peer))) &&
        (!message.payload || send_part(socket, std::move(*message.payload))))
        send_part(socket, std::move(message.header), true);
    // Sending may have used up the signal that the thread waits for.
    if (option_of(socket, ZMQ_EVENTS) & ZMQ_POLLIN)
        eventfd_write(d_wake, 1);
}

void host_socket::send_text(const std::string& peer, const std::string& text)
{
    send({ peer, std::nullopt, message_part(text) });
}

void host_socket::broadcast(const std::string& text)
{
    std::unique_lock lock(d_socket_mutex);
    const std::vector<std::string> peers = d_peers;
    lock.unlock();
    for (const std::string& peer : peers)
        send_text(peer, text);
}

void host_socket::set_peers(std::vector<std::string> peers)
{
    const std::lock_guard lock(d_socket_mutex);
    d_peers = std::move(peers);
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

void host_socket::run()
{
    std::unique_lock lock(d_socket_mutex);
    pollfd sources[] = { { option_of(d_socket.get(), ZMQ_FD), POLLIN, 0 },
                         { option_of(d_gate.get(), ZMQ_FD), POLLIN, POLLIN },
                         { d_wake, POLLIN, 0 } };
    lock.unlock();
    while (!d_closing) {
        eventfd_t wakes;
        if (sources[2].revents)
            eventfd_read(d_wake, &wakes);
        if (sources[1].revents)
            admit();
        hand_over(receive_all());
        if (!d_closing && poll(sources, std::size(sources), -1) < 0)
            check_zmq(errno == EINTR);
    }
}

void host_socket::admit()
{
    for (std::vector<message_part> asked; !(asked = receive_parts(d_gate.get())).empty();) {
        // The version, the request's id, ..., the mechanism, and the key (ZeroMQ's RFC 27).
        constexpr std::size_t key_bytes = 32;
        char key[41] = "";
        if (asked.size() >= 4 && asked.end()[-2].text() == "CURVE" &&
            asked.back().size() == key_bytes)
            zmq_z85_encode(key, reinterpret_cast<std::uint8_t*>(asked.back().data()), key_bytes);
        const bool is_known = d_keys && d_keys->peer == key;
        d_refused_peers += !is_known;
        for (const std::string_view each : std::initializer_list<std::string_view>{
                 asked.at(0).text(), asked.at(1).text(), is_known ? "200" : "400", "", "" })
            send_part(d_gate.get(), message_part(each));
        send_part(d_gate.get(), message_part(), true);
    }
}

std::vector<host_message> host_socket::receive_all()
{
    std::vector<host_message> messages;
    const std::lock_guard lock(d_socket_mutex);
    while (messages.size() < largest_batch) {
        std::vector<message_part> parts = receive_parts(d_socket.get());
        if (parts.empty())
            return messages;
        host_message& message = messages.emplace_back();
        message.peer = d_serves ? parts.front().text() : "";
        message.header = std::move(parts.back());
        if (parts.size() == 2U + d_serves)
            message.payload = std::move(parts.end()[-2]);
        else // ZeroMQ shows a connection only with its messages, and plans come before any frame
            send_unpaced(zmq_msg_get(message.header.raw(), ZMQ_SRCFD));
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
        const auto takes = [&](const auto& taker) { return taker->take(each); };
        try {
            if (each.payload && frames_left[each.peer]-- > freshest_frames)
                report(each.peer, "newer frames had come by the end of a stall");
            else if (std::none_of(d_takers.begin(), d_takers.end(), takes))
                add_event({ each.peer, std::string(each.header.text()), "" });
        } catch (const std::exception& fault) {
            report(each.peer, fault.what());
        }
    }
}

} // namespace gr::tddcal
