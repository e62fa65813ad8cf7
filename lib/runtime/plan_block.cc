// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/plan_block.h>

#include "messages.h"
#include "plan_timeline.h"
#include "resting.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer_reader.h>
#include <utility>

namespace gr::tddcal {

plan_block::plan_block(const std::string& name,
                       plan::sptr plan,
                       gr::io_signature::sptr input,
                       gr::io_signature::sptr output)
    : gr::block(name, input, output), d_plan(std::move(plan))
{
    // The scheduler fills half a buffer at a time. Wide items would get less than a slot.
    constexpr long largest_bytes = 1 << 20;
    for (int port = 0; port < output->max_streams(); ++port)
        set_min_output_buffer(port, std::min(2L * d_plan->slot_samples + 2,
                                             largest_bytes / output->sizeof_stream_item(port)));
}

std::string plan_block::error() const
{
    const gr::thread::scoped_lock lock(d_mutex);
    return d_error;
}

std::shared_ptr<const plan_block::routes> plan_block::routes_from(const pmt::pmt_t& port)
{
    const gr::thread::scoped_lock lock(d_routes_mutex);
    if (d_routed != d_message_subscribers) { // each change makes a new dict
        d_routed = d_message_subscribers;
        d_routes.clear();
    }
    auto& known = d_routes[port];
    if (!known) {
        routes found;
        for (pmt::pmt_t rest = message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
            found.emplace_back(global_block_registry.block_lookup(pmt::caar(rest)),
                               pmt::cdar(rest));
        known = std::make_shared<const routes>(std::move(found));
    }
    return known;
}

void plan_block::message_port_pub(const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    const auto targets = routes_from(port);
    for (const auto& [block, its_port] : *targets) {
        if (const auto alive = block.lock())
            alive->post(its_port, message);
    }
}

void plan_block::post(pmt::pmt_t port, pmt::pmt_t message)
{
    {
        const gr::thread::scoped_lock lock(d_mutex);
        if (const auto backlog = d_backlog.find(port); backlog != d_backlog.end()) {
            if (backlog->second >= queue_limit) {
                count_dropped();
                return;
            }
            ++backlog->second;
        }
        if (port == d_deferred_port)
            return d_deferred.push_back(std::move(message));
        if (port == names().system) // counted before anyone can take it
            ++d_finished_senders;
        _post(port, message);
    }
    d_arrival.notify_one();
}

bool plan_block::start()
{
    if (d_has_run) {
        const gr::thread::scoped_lock lock(d_mutex);
        for (auto& backlog : d_backlog)
            backlog.second = 0;
        d_deferred.clear();
        for (const auto& queue : msg_queue) {
            while (delete_head_nowait(queue.first))
                ;
        }
        system_handler(pmt::cons(pmt::intern("done"), pmt::from_long(0)));
    }
    d_has_run = true;
    if (!std::exchange(d_running, true))
        d_plan->timeline->join();
    d_position.reset();
    d_finished_senders = 0;
    reset();
    const gr::thread::scoped_lock lock(d_mutex);
    d_error.clear();
    d_awaited_slot.reset();
    return gr::block::start();
}

bool plan_block::stop()
{
    if (std::exchange(d_running, false))
        d_plan->timeline->leave();
    return gr::block::stop();
}

void plan_block::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), 1);
}

int plan_block::checked_ap(int ap) const
{
    if (ap < 0 || ap >= d_plan->aps())
        throw std::invalid_argument("ap: " + std::to_string(ap) + " is not among the plan's " +
                                    std::to_string(d_plan->aps()) + " APs, which count from 0");
    return ap;
}

slot_cursor& plan_block::position()
{
    if (!d_position) {
        std::int64_t slot = d_plan->first_slot;
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, 1, names().tdd_slot);
        try {
            slot = tags.empty() ? slot : decode_slot(tags.front().value);
        } catch (const std::exception&) {
            d_logger->warn("ignoring a tdd_slot tag that holds no slot number");
        }
        d_position.emplace(d_plan, slot);
    }
    return *d_position;
}

int plan_block::follow_count(int items)
{
    if (items == 0)
        return 0;
    slot_cursor& at = position();
    get_tags_in_window(d_slot_tags, 0, 0, items, names().tdd_slot);
    for (const gr::tag_t& tag : d_slot_tags) {
        const auto index = static_cast<int>(tag.offset - nitems_read(0));
        const auto [slots, sample] = std::div(at.sample() + index, d_plan->slot_samples);
        if (sample != 0 || !pmt::is_uint64(tag.value))
            continue;
        const std::uint64_t slot = pmt::to_uint64(tag.value);
        if (slot == std::uint64_t(at.slot() + slots) || slot >= slot_numbers)
            continue;
        if (index > 0)
            return index;
        d_plan->recount(slot);
        at = slot_cursor(d_plan, slot);
        reset();
    }
    return items;
}

bool plan_block::input_ended(int port, int items)
{
    const auto reader = detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() <= items;
}

void plan_block::listen(const pmt::pmt_t& port, handler handle)
{
    message_port_register_in(port);
    d_backlog[port] = 0;
    set_msg_handler(port, [this, port, handle](const pmt::pmt_t& message) {
        {
            const gr::thread::scoped_lock lock(d_mutex);
            std::size_t& backlog = d_backlog[port];
            if (backlog > 0) // _post() goes around the count
                --backlog;
        }
        try {
            if (handle(message))
                return;
        } catch (const std::exception&) {
            // Malformed, and counted below.
        }
        count_dropped();
    });
}

void plan_block::defer(const pmt::pmt_t& port, bool defers)
{
    const gr::thread::scoped_lock lock(d_mutex);
    d_deferred_port = defers ? port : nullptr;
}

void plan_block::handle_deferred()
{
    gr::thread::scoped_lock lock(d_mutex);
    const std::vector<pmt::pmt_t> waiting = std::exchange(d_deferred, {});
    lock.unlock();
    for (const pmt::pmt_t& message : waiting)
        dispatch_msg(d_deferred_port, message);
}

void plan_block::handle_messages()
{
    for (const auto& backlog : d_backlog) {
        while (const pmt::pmt_t message = delete_head_nowait(backlog.first))
            dispatch_msg(backlog.first, message);
    }
}

bool plan_block::wait_for_message(std::chrono::milliseconds timeout)
{
    const resting rest(*this);
    gr::thread::scoped_lock lock(d_mutex);
    return d_arrival.timed_wait(lock, boost::posix_time::milliseconds(timeout.count()),
                                [this] { return !empty_handled_p(); });
}

void plan_block::take_last_messages()
{
    while (delete_head_nowait(names().system))
        ;
    handle_messages();
}

bool plan_block::wait_for_last_messages(int senders)
{
    // The count comes first, since each sender says that it is done after its last message.
    return d_finished_senders >= senders ? !empty_handled_p()
                                         : wait_for_message(std::chrono::seconds(2));
}

int plan_block::await_feedback(const pmt::pmt_t& port, std::int64_t slot, double timeout)
{
    if (d_finished_senders > 0 && empty_p(port))
        return WORK_DONE;

    // Waiting here, briefly, keeps the scheduler from spinning; it then runs the handlers.
    const auto now = std::chrono::steady_clock::now();
    if (d_awaited_slot != slot) {
        d_awaited_slot = slot;
        d_awaited_since = now;
    }
    if (std::chrono::duration<double>(now - d_awaited_since).count() < timeout) {
        wait_for_message(std::chrono::milliseconds(20));
        return 0;
    }
    return fail("slot " + std::to_string(slot) + " got no message on port '" +
                pmt::symbol_to_string(port) +
                "': connect that port and every AP's feedback, or turn lockstep off");
}

int plan_block::fail(const std::string& cause)
{
    d_logger->error("{:s}", cause);
    const gr::thread::scoped_lock lock(d_mutex);
    d_error = cause;
    return WORK_DONE;
}

} // namespace gr::tddcal
