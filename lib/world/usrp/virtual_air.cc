// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_air.h"

#include "core/interpolator.h"
#include "greeting.h"
#include "host_threads.h"
#include "requests.h"
#include "stream_end.h"
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <future>
#include <list>
#include <mutex>
#include <sys/epoll.h>
#include <sys/eventfd.h>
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
          port(std::in_place, config.port), port_number(port->number),
          listener(loopback_socket::listen(port_number)),
          d_step(std::min(config.slot_samples / 2, longest_step)),
          d_steps_to_settle(std::max(config.slot_samples / settlings_in_a_slot / longest_step, 1))
    {
        if (!(d_step > 0 && config.sample_rate >= d_step && config.speed > 0))
            throw std::invalid_argument(
                "the virtual air needs a positive speed, and slots of at most two seconds");
        listen_to(listener->handle());
        listen_to(d_orders);
        std::promise<pid_t> started;
        auto its_id = started.get_future();
        d_thread = std::thread([this, started = std::move(started)]() mutable {
            pthread_setname_np(pthread_self(), "virtual_air"); // a host's load leaves it out
            started.set_value(::gettid());
            run();
        });
        thread_id = its_id.get();
    }

    ~server() { close(); }

    void close()
    {
        d_closing = true;
        ::eventfd_write(d_orders, 1);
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
        d_is_stirred = true;
        ::eventfd_write(d_orders, 1);
        d_stopped.wait_for(lock, timeout, [this] { return d_stands || d_closing; });
        if (d_closing && timeout.count() > 0)
            throw std::runtime_error("the virtual air is closed");
        return d_stands;
    }

    std::mutex mutex;
    pid_t thread_id = 0;
    const virtual_air_config config;
    medium air;
    std::optional<reserved_port> port;
    const int port_number;
    std::optional<loopback_socket> listener;

private:
    struct client {
        loopback_socket socket;
        virtual_radio* radio = nullptr;
        std::optional<stream_end> stream{};
        bool watches = false, streams = false, has_opened = false;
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
    static constexpr int most_wakes_in_a_slot = 16; // to keep pace; each takes a core from a host
    static constexpr int most_rounds = 16;          // of requests, between two steps
    static constexpr int kept_samples = 1 << 19, longest_step = 1000;
    static constexpr double buffered_seconds = 0.25, overflow_seconds = 0.05;
    static constexpr double skipping_seconds = 1; // after a burst that was waited for in vain

    void run()
    {
        for (wall::duration pause{}; !d_closing;) {
            if (pause > wall::duration{} || d_steps % d_steps_to_settle == 0) {
                bool busy = serve(rest(pause));
                for (int round = 0; busy && round < most_rounds; ++round)
                    busy = serve({});
            }
            // Without the lock, since a thread that waited for it would seem to be at rest.
            const bool settled = !exchange_all() && must_settle() && d_settling.is_over() &&
                                 !has_requests({}) && !exchange_all();
            pause = advance(settled);
            if (exchange_all())
                pause = std::min<wall::duration>(pause, shortest_pause);
        }
        const std::lock_guard lock(mutex);
        d_stopped.notify_all();
        d_clients.clear();
        listener.reset();
        port.reset();
    }

    static bool owes_a_request(const client& each)
    {
        return each.stream && each.stream->owes_a_request();
    }

    //! A host that has been woken, and will say when it wants more. Until then none has settled.
    client* awaited_host()
    {
        const auto last = std::find_if(d_clients.rbegin(), d_clients.rend(), owes_a_request);
        return last == d_clients.rend() || d_waited_in_vain >= patience ? nullptr : &*last;
    }

    //! Begins a pause, and returns for how long to wait for a request.
    wall::duration rest(wall::duration pause)
    {
        std::unique_lock lock(mutex);
        client* awaited = d_waits ? awaited_host() : nullptr;
        for (client& each : d_clients) {
            if (each.stream)
                each.stream->ask_for_nudge(awaited ? &each == awaited : pause >= nap);
        }
        if (awaited)
            return owes_a_request(*awaited) ? std::max<wall::duration>(pause, nap)
                                            : wall::duration{};
        lock.unlock();
        if (pause >= nap)
            return exchange_all() ? wall::duration{} : pause;
        // Waking for each request costs more than serving them all at the next step.
        std::this_thread::sleep_for(pause);
        return {};
    }

    void listen_to(int file)
    {
        epoll_event wanted{ EPOLLIN, {} };
        wanted.data.fd = file;
        check_call(::epoll_ctl(d_sources, EPOLL_CTL_ADD, file, &wanted));
    }

    //! False if none came within `pause`.
    bool has_requests(wall::duration pause) const
    {
        pollfd any{ d_sources, POLLIN, 0 }; // epoll itself waits whole milliseconds only
        const timespec wait{
            0, std::chrono::nanoseconds(std::min<wall::duration>(pause, catch_up)).count()
        };
        return ::ppoll(&any, 1, &wait, nullptr) > 0;
    }

    //! Takes one request from each client that has one. False if none came within `pause`.
    bool serve(wall::duration pause)
    {
        if (!has_requests(pause))
            return false;
        std::array<epoll_event, 128> ready;
        const int count = std::max(::epoll_wait(d_sources, ready.data(), ready.size(), 0), 0);
        const auto is_ready = [&](int file) {
            return std::any_of(ready.begin(), ready.begin() + count,
                               [=](const epoll_event& each) { return each.data.fd == file; });
        };
        const std::lock_guard lock(mutex);
        d_is_stirred = true;
        for_each_client([&](client& each) {
            if (is_ready(each.socket.handle()))
                take_request(each);
        });
        if (is_ready(listener->handle()))
            accept();
        if (eventfd_t orders; is_ready(d_orders))
            ::eventfd_read(d_orders, &orders);
        return true;
    }

    void accept()
    {
        try {
            loopback_socket accepted = listener->accept();
            listen_to(accepted.handle());
            d_clients.push_back({ std::move(accepted) });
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
                if (each->stream)
                    each->stream->end();
                // Closing is not enough while a forked process holds the socket too.
                ::epoll_ctl(d_sources, EPOLL_CTL_DEL, each->socket.handle(), nullptr);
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

    bool is_at_its_end() const { return static_cast<double>(air.now()) >= d_last_sample; }

    //! Hosts that have had nothing new still sleep, unless something else has woken them.
    bool is_time_to_settle() const
    {
        return is_at_its_end() ||
               (d_steps % d_steps_to_settle == 0 &&
                (d_is_stirred || air.now() - d_settled_at >= config.slot_samples));
    }

    //! Whether the hosts must finish their work before anything else happens, and may have.
    bool must_settle()
    {
        const std::lock_guard lock(mutex);
        const auto now = wall::now();
        if (now - d_last_step < nap && awaited_host())
            return false;
        if (is_at_its_end())
            return !d_stands;
        return config.lead > 0 && now >= d_due && (is_time_to_settle() || d_waits);
    }

    //! Whether the next step must wait. Only the time for which all hosts sleep tries its patience.
    bool must_wait(bool settled, wall::duration since_last_look)
    {
        bool settles = is_time_to_settle(), is_behind = false;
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
        // Nothing tells when the threads behind a streamer fall asleep. Looking ever more rarely
        // wastes a quarter of a long wait, and few looks.
        const auto until_next_look =
            std::clamp<wall::duration>((now - d_last_step) / 4, shortest_pause, catch_up);
        if (is_at_its_end()) {
            if (!d_stands && (d_stands = !(d_waits = must_wait(settled, since_last_look))))
                d_stopped.notify_all();
            d_due = now;
            return d_stands ? catch_up : until_next_look;
        }
        if (now < d_due)
            return std::max(d_due - now, wall_time_of(config.slot_samples / most_wakes_in_a_slot));
        if (config.lead > 0) {
            if ((d_waits = must_wait(settled, since_last_look)))
                return until_next_look;
            d_due = std::max(d_due, now - catch_up);
        }
        if (settled) {
            d_is_stirred = false;
            d_settled_at = air.now();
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
        d_due += wall_time_of(d_step);
    }

    wall::duration wall_time_of(int samples) const
    {
        return std::chrono::duration_cast<wall::duration>(
            std::chrono::duration<double>(samples / config.sample_rate / config.speed));
    }

    void greet(client& from, const header& request)
    {
        if (request.flags != protocol::version)
            throw std::invalid_argument("another version");
        from.radio = &air.radios.at(request.count);
        from.process = { request.time.whole, request.value };
        if (const auto process = protocol::greeter(request))
            from.host = d_settling.watch(*process);
        const protocol::facts facts = facts_of(*from.radio, config.sample_rate, config.carrier,
                                               config.lead > 0 ? 0 : config.speed);
        from.socket.send(request);
        from.socket.send(&facts, 1);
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
        if (from.stream) // what it sent before comes first, even if it has gone since
            from.stream->exchange();
        const header request = checked(from.socket.receive());
        if ((request.what == type::hello) != (from.radio == nullptr))
            throw std::invalid_argument("a greeting must come first, and once");
        switch (request.what) {
        case type::hello:
            return greet(from, request);
        case type::open_device:
            return open_device(from, request);
        case type::share_packets:
            from.stream.emplace(*from.radio, request.flags & protocol::transmit, config.lead == 0,
                                from.socket);
            return;
        case type::nudge:
            return;
        case type::await_time:
            from.awaited = request.time.whole;
            return;
        case type::watch_events:
            from.watches = true;
            return from.radio->tx.events.clear();
        default:
            from.streams |= request.what == type::stream;
            from.socket.send(control(*from.radio, request));
        }
    }

    //! Whether that has woken a host.
    bool exchange_all()
    {
        const std::lock_guard lock(mutex);
        bool any = false;
        for_each_client([&](client& each) { any |= exchange(each); });
        d_is_stirred |= any;
        return any;
    }

    bool exchange(client& to)
    {
        bool any = to.stream && to.stream->exchange();
        if (to.awaited && to.radio->now() >= *to.awaited) {
            to.awaited.reset();
            any = true;
            to.socket.send({ type::await_time, 0, { to.radio->now(), 0 } });
        }
        if (to.watches)
            any |= send_events(*to.radio, config.sample_rate, is_at_its_end(), to.socket);
        return any;
    }

    std::list<client> d_clients;
    const file_handle d_sources{ ::epoll_create1(EPOLL_CLOEXEC) };
    const int d_step, d_steps_to_settle;
    const file_handle d_orders{ ::eventfd(0, EFD_CLOEXEC) }; //!< wakes its thread
    settling d_settling;
    const std::shared_ptr<void> d_own_process = d_settling.watch(::getpid());
    std::int64_t d_steps = 0, d_settled_at = 0;
    bool d_is_stirred = true; //!< a host has been woken since they last settled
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

int virtual_air::port() const { return d_server->port_number; }

int virtual_air::thread_id() const { return d_server->thread_id; }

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
