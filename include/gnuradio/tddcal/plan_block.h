// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/tddcal/api.h>
#include <gnuradio/tddcal/slot_cursor.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <optional>

namespace gr::tddcal {

/*!
 * The base of the blocks that follow a plan. Each throws std::invalid_argument for an invalid one.
 *
 * Each message port queues at most `queue_limit` messages; newer ones are dropped and counted, as
 * are messages that are malformed, duplicate, stale or too far ahead. A flowgraph that is stopped
 * and started again begins anew at the plan's first slot. So it does after lock() and unlock(),
 * which discard the samples in its buffers.
 */
class TDDCAL_API plan_block : public gr::block
{
public:
    static constexpr std::size_t queue_limit = 16384;

    //! Messages that were malformed, duplicate, stale or too many.
    std::uint64_t dropped_messages() const { return d_dropped; }

    //! Why this block ended the flowgraph; empty if it did not.
    std::string error() const;

    //! As GNU Radio's, which searches all blocks for each subscriber of each message.
    void message_port_pub(const pmt::pmt_t& port, const pmt::pmt_t& message);

    void post(pmt::pmt_t port, pmt::pmt_t message) override;
    bool start() override;
    bool stop() override;

    //! One item on each input for each item of output.
    void forecast(int noutput_items, gr_vector_int& required) override;

    //! For the parts of a block that are classes of their own; only from within work().
    using gr::block::get_tags_in_window;

    //! Whether an input holds no more than so many items, and never will. Only from within work().
    bool input_ended(int port, int items = 0);

protected:
    //! Returns false, or throws, to have the message counted as dropped.
    using handler = std::function<bool(const pmt::pmt_t&)>;

    plan_block(const std::string& name,
               plan::sptr plan,
               gr::io_signature::sptr input,
               gr::io_signature::sptr output);

    //! Forget the last run.
    virtual void reset() {}

    //! Returns `ap`, or throws if the plan has no such AP.
    int checked_ap(int ap) const;

    //! Where work() is in the slots. The first call of a run reads the input's `tdd_slot` tag.
    slot_cursor& position();

    //! For a block behind a radio, whose count of the slots may start anew: a `tdd_slot` tag
    //! between two slots moves position() there, and calls reset(). Returns how many of the next
    //! items come before the next such tag.
    int follow_count(int items);

    void listen(const pmt::pmt_t& port, handler handle);

    //! Whether messages on one port wake nobody, and wait for handle_deferred().
    void defer(const pmt::pmt_t& port, bool defers = true);
    void handle_deferred();

    //! For a work() that has waited: handles the messages that came meanwhile.
    void handle_messages();

    void count_dropped() { ++d_dropped; }

    //! Logs the cause, keeps it for error(), and returns WORK_DONE.
    int fail(const std::string& cause);

    //! Whether a message is queued, or comes within `timeout`.
    bool wait_for_message(std::chrono::milliseconds timeout);

    //! For a handler of the port `system`: handles what is queued, and drops further ends.
    void take_last_messages();

    //! At the end of a run: whether a message is queued, or comes before so many `senders` have
    //! finished. It gives up after two seconds of silence.
    bool wait_for_last_messages(int senders);

    //! What work() returns when it is stuck for want of a message on `port`: 0 after a short
    //! wait, or WORK_DONE once the sender has finished, or with an error once it has been stuck
    //! in `slot` for `timeout` seconds.
    int await_feedback(const pmt::pmt_t& port, std::int64_t slot, double timeout);

    const plan::sptr d_plan;

private:
    //! The blocks that subscribe to an output, each with its own port.
    using routes = std::vector<std::pair<std::weak_ptr<gr::basic_block>, pmt::pmt_t>>;

    std::shared_ptr<const routes> routes_from(const pmt::pmt_t& port);

    gr::thread::mutex d_routes_mutex;
    pmt::pmt_t d_routed; //!< the subscriptions from which `d_routes` were found
    std::map<pmt::pmt_t, std::shared_ptr<const routes>> d_routes;
    std::atomic<std::uint64_t> d_dropped{ 0 };
    mutable gr::thread::mutex d_mutex;
    gr::thread::condition_variable d_arrival;
    //! Messages queued at each port. nmsgs() takes no lock, and can give any number while one
    //! leaves.
    std::map<pmt::pmt_t, std::size_t> d_backlog;
    pmt::pmt_t d_deferred_port;
    std::vector<pmt::pmt_t> d_deferred;
    std::string d_error;
    std::atomic<int> d_finished_senders{ 0 };
    std::optional<slot_cursor> d_position;
    std::vector<gr::tag_t> d_slot_tags;
    bool d_has_run = false, d_running = false;
    std::optional<std::int64_t> d_awaited_slot;
    std::chrono::steady_clock::time_point d_awaited_since;
};

} // namespace gr::tddcal
