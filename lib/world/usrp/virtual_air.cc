// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_air.h"

#include "socket.h"
#include "world/air.h"
#include "world/medium.h"

#include <atomic>
#include <chrono>
#include <list>
#include <mutex>
#include <thread>

namespace gr::tddcal {

using protocol::header;
using protocol::type;
using wall = std::chrono::steady_clock;

class virtual_air::server
{
public:
    explicit server(virtual_air_config config)
        : air(std::move(config)), listener(loopback_socket::listen(air.config.port)),
          d_thread([this] { run(); })
    {
    }

    ~server() { close(); }

    void close()
    {
        d_closing = true;
        if (d_thread.joinable())
            d_thread.join();
    }

    std::mutex mutex;
    medium air;
    const loopback_socket listener;

private:
    struct client {
        loopback_socket socket;
        virtual_radio* radio = nullptr;
        std::size_t wanted = 0; //!< items, while it waits for a packet
        bool watches = false, streams = false, sends = false;
    };

    static constexpr std::chrono::seconds patience{ 2 }; // for a host that is behind
    static constexpr std::chrono::milliseconds catch_up{ 20 };

    void run()
    {
        std::vector<pollfd> polled;
        for (wall::duration pause{}; !d_closing;) {
            polled.assign(1, { listener.handle(), POLLIN, 0 });
            for (const client& each : d_clients)
                polled.push_back({ each.socket.handle(),
                                   short(each.sends && !each.radio->can_take_more() ? 0 : POLLIN),
                                   0 });
            const timespec wait{
                0, std::chrono::nanoseconds(std::min<wall::duration>(pause, catch_up)).count()
            };
            ::ppoll(polled.data(), polled.size(), &wait, nullptr);

            const std::lock_guard lock(mutex);
            auto state = polled.begin();
            for_each_client([&](client& each) {
                if ((++state)->revents)
                    take_request(each);
            });
            if (polled[0].revents)
                accept();
            pause = advance();
            for_each_client([&](client& each) { deliver(each); });
        }
        d_clients.clear();
        ::shutdown(listener.handle(), SHUT_RDWR);
    }

    void accept()
    {
        try {
            d_clients.push_back({ listener.accept() });
        } catch (const std::system_error&) {
            // It gave up first.
        }
    }

    //! A client that fails, or breaks the protocol, is dropped, and its radio falls idle.
    template <class Action>
    void for_each_client(Action act)
    {
        for (auto each = d_clients.begin(); each != d_clients.end();) {
            try {
                act(*each);
                ++each;
            } catch (const std::exception&) {
                if (each->streams)
                    each->radio->stream({ type::stream });
                if (each->sends)
                    each->radio->stop_sending();
                each = d_clients.erase(each);
            }
        }
    }

    //! Takes a step if one is due, and returns how long there is nothing to do.
    wall::duration advance()
    {
        const auto now = wall::now();
        if (now < d_due)
            return d_due - now;
        if (air.config.elastic) {
            const auto behind = [&](const virtual_radio& radio) {
                return radio.is_behind(air.config.step);
            };
            if (std::none_of(air.radios.begin(), air.radios.end(), behind))
                d_last_kept_up = now;
            else if (now < d_last_kept_up + patience)
                return catch_up;
            d_due = std::max(d_due, now - catch_up);
        }
        air.step();
        const std::chrono::duration<double> step(air.config.step / air.config.sample_rate /
                                                 air.config.speed);
        d_due += std::chrono::duration_cast<wall::duration>(step);
        return {};
    }

    void take_request(client& from)
    {
        header request = from.socket.receive();
        const bool sane = request.count <= protocol::largest_packet && request.time >= 0 &&
                          request.time < (std::int64_t(1) << 62) &&
                          std::abs(request.values[0]) < 1e13;
        if (!sane || (request.what == type::hello) != (from.radio == nullptr))
            throw std::invalid_argument("malformed request");

        switch (request.what) {
        case type::hello:
            if (request.flags != protocol::version)
                throw std::invalid_argument("another version");
            from.radio = &air.radios.at(request.time);
            request = { type::hello,
                        0,
                        0,
                        std::uint64_t(from.radio->antennas()),
                        { air.config.sample_rate, air.config.carrier } };
            break;
        case type::get_time:
            request.time =
                request.flags & protocol::at_pps ? from.radio->last_pps() : from.radio->now();
            break;
        case type::set_time:
            from.radio->set_time(request.time, request.flags & protocol::at_pps);
            break;
        case type::tune:
            from.radio->tune(request.flags & protocol::transmit, request.flags & protocol::dsp,
                             request.values[0]);
            break;
        case type::stream:
            from.streams = true;
            from.radio->stream(request);
            break;
        case type::receive:
            from.wanted = request.count;
            return;
        case type::samples:
            d_samples.resize(request.count * from.radio->antennas());
            from.socket.receive(d_samples.data(), d_samples.size() * sizeof(gr_complex));
            from.sends = true;
            return from.radio->send(request, d_samples.data());
        case type::stop_sending:
            return from.radio->stop_sending();
        case type::watch_events:
            from.watches = true;
            return from.radio->events.clear();
        default:
            throw std::invalid_argument("unknown request");
        }
        from.socket.send(request);
    }

    void deliver(client& to)
    {
        if (header head{}; to.wanted > 0 && to.radio->next_packet(to.wanted, head, d_samples)) {
            to.wanted = 0;
            to.socket.send(head, d_samples.data(), d_samples.size() * sizeof(gr_complex));
        }
        for (; to.watches && !to.radio->events.empty(); to.radio->events.pop_front())
            to.socket.send(
                { type::event, to.radio->events.front().what, to.radio->events.front().time });
    }

    std::list<client> d_clients;
    std::vector<gr_complex> d_samples;
    wall::time_point d_due = wall::now(), d_last_kept_up = d_due;
    std::atomic<bool> d_closing{ false };
    std::thread d_thread;
};

virtual_air::virtual_air(virtual_air_config config)
    : d_server(std::make_unique<server>(std::move(config)))
{
}

virtual_air::~virtual_air() = default;

int virtual_air::port() const { return d_server->listener.port(); }

void virtual_air::close() { d_server->close(); }

double virtual_air::seconds() const
{
    const std::lock_guard lock(d_server->mutex);
    return static_cast<double>(d_server->air.now) / d_server->air.config.sample_rate;
}

void virtual_air::overflow(int radio, double seconds)
{
    const std::lock_guard lock(d_server->mutex);
    d_server->air.radios.at(radio).overflow(
        std::llround(std::max(seconds, 0.0) * d_server->air.config.sample_rate));
}

void virtual_air::set_burst_faults(int radio, double late_share, double underflow_share)
{
    const std::lock_guard lock(d_server->mutex);
    d_server->air.radios.at(radio).late_share = late_share;
    d_server->air.radios.at(radio).underflow_share = underflow_share;
}

void virtual_air::set_link(int a, int b, bool up)
{
    const std::lock_guard lock(d_server->mutex);
    for (auto& link : d_server->air.config.links) {
        if (std::minmax(link.a, link.b) == std::minmax(a, b))
            link.up = up;
    }
}

double virtual_air::true_time(int radio, std::int64_t whole, double fraction) const
{
    const std::lock_guard lock(d_server->mutex);
    return d_server->air.radios.at(radio).true_time(whole, fraction);
}

std::optional<double> virtual_air::phase_at(int radio, bool transmit, double true_time) const
{
    const std::lock_guard lock(d_server->mutex);
    return d_server->air.radios.at(radio).phase_at(transmit, true_time);
}

double virtual_air::chain_phase(int radio, const std::vector<gr_complex>& compensation) const
{
    const auto& chains = d_server->air.config.radios.at(radio);
    return tddcal::chain_phase(compensation, chains.tx_chains.data(), chains.rx_chains.data());
}

} // namespace gr::tddcal
