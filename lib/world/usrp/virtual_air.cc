// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_air.h"

#include "core/interpolator.h"
#include "greeting.h"
#include "host_threads.h"
#include "requests.h"
#include "socket.h"
#include <atomic>
#include <chrono>
#include <condition_variable>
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
    explicit server(virtual_air_config settings)
        : config(std::move(settings)),
          air(config.size, config.slot_samples, config.sample_rate, config.world, kept_samples),
          listener(loopback_socket::listen(config.port)),
          twin(loopback_socket::listen_at_twin(listener.port())),
          d_step(std::min(config.slot_samples / 2, longest_step)),
          d_steps_to_settle(std::max(config.slot_samples / settlings_in_a_slot / longest_step, 1))
    {
        if (!(d_step > 0 && config.sample_rate >= d_step && config.speed > 0))
            throw std::invalid_argument(
                "the virtual air needs a positive speed, and slots of at most two seconds");
        d_thread = std::thread([this] {
            pthread_setname_np(pthread_self(), "virtual_air"); // a host's load leaves it out
            run();
        });
    }

    ~server() { close(); }

    void close()
    {
        d_closing = true;
        if (d_thread.joinable())
            d_thread.join();
    }

    bool run_until(double seconds, std::chrono::duration<double> timeout)
    {
        std::unique_lock lock(mutex);
        if (is_at_its_end()) // it has no time to make up
            d_due = wall::now();
        d_last_sample = std::round(seconds * config.sample_rate);
        d_stands = false;
        d_stopped.wait_for(lock, timeout, [this] { return d_stands || d_closing; });
        if (d_closing && timeout.count() > 0)
            throw std::runtime_error("the virtual air is closed");
        return d_stands;
    }

    std::mutex mutex;
    const virtual_air_config config;
    medium air;
    const loopback_socket listener;
    std::optional<loopback_socket> twin;

private:
    struct client {
        loopback_socket socket;
        virtual_radio* radio = nullptr;
        int wanted = 0;  //!< items in a packet, at most
        int packets = 0; //!< that may go to it before it asks again
        bool watches = false, streams = false, sends = false, has_opened = false;
        std::pair<std::int64_t, double> process{}; //!< its namespace and its number
        std::shared_ptr<void> host{};              //!< keeps its process watched
        std::optional<std::int64_t> awaited{};     //!< the radio's time at which it wants a reply
    };

    static constexpr std::chrono::seconds patience{ 2 }; // for a host that is behind, yet asleep
    static constexpr std::chrono::microseconds shortest_pause{ 50 };
    // Between two, the hosts' threads race. The `nr` preset's corrections have a fifth of a slot to
    // spare, less a packet.
    static constexpr int settlings_in_a_slot = 8;
    static constexpr std::chrono::milliseconds catch_up{ 20 }, nap{ 1 };
    static constexpr int most_rounds = 16; // of requests, between two steps
    static constexpr int most_packets = 16, samples_in_a_socket = 8192;
    static constexpr int kept_samples = 1 << 19, longest_step = 1000;
    static constexpr double buffered_seconds = 0.25, overflow_seconds = 0.05;
    static constexpr double skipping_seconds = 1; // after a burst that was waited for in vain

    void run()
    {
        for (wall::duration pause{}; !d_closing;) {
            // Waking for each request costs more than serving them all at the next step.
            if (pause < nap)
                std::this_thread::sleep_for(std::exchange(pause, {}));
            bool busy = serve(pause);
            for (int round = 0; busy && round < most_rounds; ++round)
                busy = serve({});
            // Without the lock, since a thread that waited for it would seem to be at rest.
            const bool settled =
                !deliver_all() && must_settle() && d_settling.is_over() && !has_requests({});
            pause = advance(settled);
            deliver_all();
        }
        const std::lock_guard lock(mutex);
        d_stopped.notify_all();
        d_clients.clear();
        ::shutdown(listener.handle(), SHUT_RDWR);
        twin.reset();
    }

    //! False if none came within `pause`.
    bool has_requests(wall::duration pause)
    {
        d_polled.assign({ { listener.handle(), POLLIN, 0 }, { twin->handle(), POLLIN, 0 } });
        for (const client& each : d_clients)
            d_polled.push_back({ each.socket.handle(),
                                 short(each.sends && !each.radio->tx.can_take_more() ? 0 : POLLIN),
                                 0 });
        const timespec wait{
            0, std::chrono::nanoseconds(std::min<wall::duration>(pause, catch_up)).count()
        };
        return ::ppoll(d_polled.data(), d_polled.size(), &wait, nullptr) > 0;
    }

    //! Takes one request from each client that has one. False if none came within `pause`.
    bool serve(wall::duration pause)
    {
        if (!has_requests(pause))
            return false;
        const std::lock_guard lock(mutex);
        auto state = d_polled.begin() + 1;
        for_each_client([&](client& each) {
            if ((++state)->revents)
                take_request(each);
        });
        if (d_polled[0].revents)
            accept(listener);
        if (d_polled[1].revents)
            accept(*twin);
        return true;
    }

    void accept(const loopback_socket& at)
    {
        try {
            d_clients.push_back({ at.accept() });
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
                    each->radio->rx.stop();
                if (each->sends)
                    each->radio->tx.stop_sending();
                each = d_clients.erase(each);
            }
        }
    }

    bool has_unread(const virtual_radio& radio) const
    {
        return !radio.rx.has_overflowed() &&
               radio.rx.unread() > 2 * d_step + radio.rx.packet_samples;
    }

    //! Whether a radio's host has yet to send something, for the next step to go well.
    bool owes_a_burst(const virtual_radio& radio) const
    {
        if (radio.rx.has_overflowed()) // its host hears nothing, so it cannot know what is due
            return false;
        // The air may only wait for a burst that the host already knows to be due.
        const std::int64_t needed = radio.now() + d_step + 2 * interpolator::reach;
        const double known = config.lead - radio.rx.packet_samples - 128;
        if (known >= 1.5 * config.slot_samples)
            return radio.tx.runs_dry_by(needed);
        return known >= d_step + config.slot_samples / 4 &&
               radio.tx.has_no_burst_from(needed + 128 - config.slot_samples);
    }

    //! Whether a host has yet to ask for its next packet. After a time-out, gr-uhd sleeps first.
    static bool owes_a_request(const client& each)
    {
        return each.wanted > 0 && each.packets == 0 && each.radio->rx.streams() &&
               !each.radio->rx.has_overflowed();
    }

    bool is_at_its_end() const { return static_cast<double>(air.now()) >= d_last_sample; }

    //! Whether the hosts must finish their work before anything else happens.
    bool must_settle()
    {
        const std::lock_guard lock(mutex);
        if (is_at_its_end())
            return !d_stands;
        return config.lead > 0 && wall::now() >= d_due &&
               (d_steps % d_steps_to_settle == 0 || d_waits);
    }

    //! Whether the next step must wait. Only the time for which all hosts sleep tries its patience.
    bool must_wait(bool settled, wall::duration since_last_look)
    {
        bool settles = d_steps % d_steps_to_settle == 0 || is_at_its_end(), is_behind = false;
        d_skips_until.resize(air.radios.size());
        for (std::size_t index = 0; index < air.radios.size(); ++index) {
            const virtual_radio& radio = air.radios[index];
            is_behind |= has_unread(radio);
            if (!owes_a_burst(radio))
                continue;
            // A host may leave bursts out on purpose. Then only its sleep shows that it is done.
            if (air.now() < d_skips_until[index] || d_waited_in_vain >= patience) {
                d_skips_until[index] =
                    air.now() + std::llround(skipping_seconds * config.sample_rate);
                settles = true;
            } else {
                is_behind = true;
            }
        }
        if (settles && !settled)
            return true;
        if (!is_behind &&
            !(settles && std::any_of(d_clients.begin(), d_clients.end(), owes_a_request))) {
            d_waited_in_vain = {};
            return false;
        }
        const bool was_patient = d_waited_in_vain < patience;
        if (settled)
            d_waited_in_vain += std::min<wall::duration>(since_last_look, catch_up);
        return was_patient;
    }

    //! Takes a step if one is due, and returns how long there is nothing to do.
    wall::duration advance(bool settled)
    {
        const std::lock_guard lock(mutex);
        const auto now = wall::now();
        const auto since_last_look = now - std::exchange(d_last_look, now);
        // Nothing tells when a thread falls asleep. Looking ever more rarely wastes a quarter of a
        // long wait, and few looks.
        const auto until_next_look =
            std::clamp<wall::duration>((now - d_last_step) / 4, shortest_pause, catch_up);
        if (is_at_its_end()) {
            if (!d_stands && (d_stands = !must_wait(settled, since_last_look)))
                d_stopped.notify_all();
            d_due = now;
            return until_next_look;
        }
        if (now < d_due)
            return d_due - now;
        if (config.lead > 0) {
            if ((d_waits = must_wait(settled, since_last_look)))
                return until_next_look;
            d_due = std::max(d_due, now - catch_up);
        }
        step();
        d_last_step = wall::now();
        return {};
    }

    //! How many samples a host may leave unread.
    double room_of(const receiver& rx) const
    {
        if (const double frames = rx.buffered_packets; frames > 0 && rx.packet_samples > 0)
            return std::max(frames * rx.packet_samples, 4.0 * d_step);
        return std::max(buffered_seconds * config.sample_rate, 8.0 * d_step);
    }

    void step()
    {
        air.run(d_step);
        ++d_steps;
        for (virtual_radio& radio : air.radios) {
            if (static_cast<double>(radio.rx.unread()) >
                    room_of(radio.rx) + radio.rx.packet_samples ||
                radio.rx.outruns_link(config.sample_rate))
                radio.rx.overflow(radio.now() +
                                  std::llround(overflow_seconds * config.sample_rate));
        }
        const std::chrono::duration<double> length(d_step / config.sample_rate / config.speed);
        d_due += std::chrono::duration_cast<wall::duration>(length);
    }

    void greet(client& from, const header& request)
    {
        if (request.flags != protocol::version)
            throw std::invalid_argument("another version");
        from.radio = &air.radios.at(request.count);
        from.process = { request.time.whole, request.value };
        if (const auto process = protocol::greeter(request))
            from.host = d_settling.watch(*process);
        const protocol::facts facts = facts_of(*from.radio, config.sample_rate, config.carrier);
        from.socket.send(request, &facts, sizeof facts);
    }

    //! As a real one, a radio belongs to the process that has opened it, until that closes it.
    void open_device(client& from, const header& request)
    {
        const auto owner =
            std::find_if(d_clients.begin(), d_clients.end(), [&](const client& each) {
                return each.has_opened && each.radio == from.radio && each.process != from.process;
            });
        if (owner != d_clients.end())
            return from.socket.send(
                { request.what, protocol::taken, {}, 0, owner->process.second });
        from.has_opened = true;
        from.socket.send(control(*from.radio, request));
    }

    void take_request(client& from)
    {
        const header request = from.socket.receive();
        const bool sane = request.count <= protocol::largest_packet && request.time.whole >= 0 &&
                          request.time.whole < (std::int64_t(1) << 62) &&
                          request.time.fraction >= 0 && request.time.fraction < 1 &&
                          std::abs(request.value) < 1e13;
        if (!sane || (request.what == type::hello) != (from.radio == nullptr))
            throw std::invalid_argument("malformed request");
        const auto count = static_cast<int>(request.count);
        switch (request.what) {
        case type::hello:
            return greet(from, request);
        case type::open_device:
            return open_device(from, request);
        case type::receive:
            from.wanted = count;
            from.packets = count > 0 ? packets_for_a_request(*from.radio) : 0;
            return;
        case type::samples:
            d_samples.resize(count * from.radio->antennas());
            from.socket.receive(d_samples.data(), d_samples.size() * sizeof(gr_complex));
            from.sends = true;
            return from.radio->tx.send(
                request.flags & protocol::timed ? std::optional(request.time) : std::nullopt,
                d_samples.data(), count, request.flags & protocol::end_of_burst, from.radio->now());
        case type::await_time:
            from.awaited = request.time.whole;
            return;
        case type::stop_sending:
            return from.radio->tx.stop_sending();
        case type::watch_events:
            from.watches = true;
            return from.radio->tx.events.clear();
        default:
            from.streams |= request.what == type::stream;
            from.socket.send(control(*from.radio, request));
        }
    }

    //! With one for each request, a host that fell behind could never catch up with a free air.
    int packets_for_a_request(const virtual_radio& radio) const
    {
        if (config.lead > 0 || radio.rx.packet_samples == 0)
            return 1;
        return std::clamp(samples_in_a_socket / (radio.rx.packet_samples * radio.antennas()), 1,
                          most_packets);
    }

    //! Whether there was anything to deliver.
    bool deliver_all()
    {
        const std::lock_guard lock(mutex);
        bool any = false;
        for_each_client([&](client& each) { any |= deliver(each); });
        return any;
    }

    bool deliver(client& to)
    {
        bool any = false;
        while (to.packets > 0 && to.radio->rx.next_packet(to.wanted, d_packet)) {
            const std::uint32_t more = --to.packets > 0 ? protocol::more : 0U;
            const auto& samples = d_packet.samples;
            any = true;
            to.socket.send({ type::samples,
                             protocol::timed | more | (d_packet.overflow ? protocol::overflow : 0U),
                             d_packet.time, samples.size() / to.radio->antennas() },
                           samples.data(), samples.size() * sizeof(gr_complex));
        }
        if (to.awaited && to.radio->now() >= *to.awaited) {
            to.awaited.reset();
            any = true;
            to.socket.send({ type::await_time, 0, { to.radio->now(), 0 } });
        }
        if (to.watches)
            any |= send_events(to.radio->tx, to.socket);
        return any;
    }

    std::list<client> d_clients;
    std::vector<pollfd> d_polled;
    const int d_step, d_steps_to_settle;
    std::vector<gr_complex> d_samples;
    receiver::packet d_packet{};
    settling d_settling;
    const std::shared_ptr<void> d_own_process = d_settling.watch(::getpid());
    std::int64_t d_steps = 0;
    wall::time_point d_due = wall::now(), d_last_step = d_due, d_last_look = d_due;
    wall::duration d_waited_in_vain{};
    std::vector<std::int64_t> d_skips_until; //!< [radio], true time
    bool d_waits = false;
    double d_last_sample = config.held ? 0 : INFINITY; //!< beyond which the clock does not run
    bool d_stands = false;                             //!< there, with the hosts settled
    std::condition_variable d_stopped;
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

bool virtual_air::run_until(double seconds, double timeout)
{
    return d_server->run_until(seconds, std::chrono::duration<double>(timeout));
}

double virtual_air::seconds() const
{
    const std::lock_guard lock(d_server->mutex);
    return static_cast<double>(d_server->air.now()) / d_server->config.sample_rate;
}

void virtual_air::replay(std::vector<gr_complex> recording)
{
    const std::lock_guard lock(d_server->mutex);
    d_server->air.replay(std::move(recording));
}

void virtual_air::overflow(int radio, double seconds)
{
    const std::lock_guard lock(d_server->mutex);
    virtual_radio& struck = d_server->air.radios.at(radio);
    struck.rx.overflow(struck.now() +
                       std::llround(std::max(seconds, 0.0) * d_server->config.sample_rate));
}

void virtual_air::set_burst_faults(int radio, double late_share, double underflow_share)
{
    const std::lock_guard lock(d_server->mutex);
    d_server->air.radios.at(radio).tx.late_share = late_share;
    d_server->air.radios.at(radio).tx.underflow_share = underflow_share;
}

void virtual_air::set_link(int a, int b, bool up)
{
    const std::lock_guard lock(d_server->mutex);
    if (std::min(a, b) < 0 || std::max(a, b) >= d_server->config.size.radios())
        throw std::out_of_range("the air has no such radio");
    d_server->air.air.links().set_link(a, b, up);
}

void virtual_air::inspect(const std::function<void(const medium&)>& look) const
{
    const std::lock_guard lock(d_server->mutex);
    look(d_server->air);
}

air_guest::air_guest(int port)
    : d_socket(std::make_shared<loopback_socket>(loopback_socket::connect(port)))
{
    d_socket->send(protocol::greeting(0));
    d_socket->receive();
}

} // namespace gr::tddcal
