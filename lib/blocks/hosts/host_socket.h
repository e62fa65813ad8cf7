// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "radio_holders.h"
#include "wire.h"

#include <zmq.hpp>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <thread>
#include <vector>

namespace gr::tddcal {

//! What crosses the link between hosts. One that has a payload is a frame.
struct host_message {
    std::string peer; //!< the identity of an AP's socket; empty on the AP's own side
    std::optional<zmq::message_t> payload;
    std::string header;     //!< from wire::encode
    std::int64_t slot = -1; //!< that it is about; only its sender knows
};

class host_socket;

//! Takes messages in the socket's thread, so that they wait for no interpreter.
class TDDCAL_API message_taker
{
public:
    virtual ~message_taker() = default;

    //! Returns whether the message was for it. Throws, naming the fault, to refuse it.
    virtual bool take(const wire::fields& header, host_message& message) = 0;

    //! Whether it keeps back what it has taken, for more to come. If nothing does, it is told to
    //! release that.
    virtual bool holds_messages() const { return false; }
    virtual void release_messages() {}

    //! It sends through this from now on.
    void attach(const std::shared_ptr<host_socket>& socket);

protected:
    std::shared_ptr<host_socket> socket() const;

private:
    mutable std::mutex d_attached_mutex;
    std::weak_ptr<host_socket> d_attached;
};

//! CURVE keys in Z85: one side's own pair, and the public key of the other side.
struct host_keys {
    std::string own_public, own_secret, peer;
};

//! A ZeroMQ socket with a thread that receives. The tracker's side serves.
class TDDCAL_API host_socket
{
public:
    //! A message that the takers have left, or why one was dropped.
    struct event {
        std::string peer, header, fault;
    };

    //! With an `identity` it connects, and is that peer however often it must connect again.
    //! Without one it serves. Throws std::invalid_argument if the address cannot be used.
    host_socket(const std::string& address,
                std::optional<host_keys> keys,
                const std::string& identity,
                int queue,
                std::vector<std::shared_ptr<message_taker>> takers);
    ~host_socket() { close(); }

    const std::string& address() const { return d_address; }
    std::uint64_t refused_peers() const { return d_refused_peers; }

    //! From any thread. It never waits: what a peer has no room for is dropped. Returns
    //! whether the peer is connected.
    bool send(host_message message);

    //! To the peers that were last set; on an AP's side, to the tracker. If a peer's last frame
    //! was of the slot `after`, the message is not needed before the next, and goes with that.
    void broadcast(const std::string& header, std::int64_t after);
    void set_peers(std::vector<std::string> peers);

    //! Makes an event of it.
    void report(const std::string& peer, const std::string& fault);

    //! Those so far, as soon as there is one. Throws if the thread has failed.
    std::deque<event> take_events(double timeout);

    //! The peers from which the takers have had a message since the last call.
    std::set<std::string> take_heard();

    void close();

    radio_holders holders; //!< on the tracker's side

private:
    struct framed_peer {
        std::int64_t slot; //!< of its last frame
        std::string rider; //!< a header that waits for the next
    };

    bool send_locked(host_message message);
    void send_rider(const std::string& peer, framed_peer& to);
    void open(const std::string& address, const std::string& identity, int queue);
    void run();
    void admit();
    std::vector<host_message> receive_all();
    void hand_over(std::vector<host_message> messages);
    void add_event(event added);

    const std::optional<host_keys> d_keys;
    const bool d_serves;
    const std::vector<std::shared_ptr<message_taker>> d_takers;
    std::string d_address;
    std::atomic<std::uint64_t> d_refused_peers{ 0 };
    std::atomic<bool> d_closing{ false };

    std::mutex d_socket_mutex;
    zmq::context_t d_context;
    zmq::socket_t d_gate, d_socket;
    std::vector<std::string> d_peers;
    std::map<std::string, framed_peer> d_framed;
    int d_wake = -1;
    std::thread d_thread;

    std::mutex d_events_mutex;
    std::condition_variable d_has_events;
    std::deque<event> d_events;
    std::set<std::string> d_heard;
    std::string d_failure;
};

} // namespace gr::tddcal
