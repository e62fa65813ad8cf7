// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/tracker.h>

#include "core/angles.h"
#include "report_tracker.h"
#include "runtime/block_tools.h"
#include "runtime/lockstep_flag.h"

#include <mutex>

namespace gr::tddcal {
namespace {

constexpr int most_aps_in_passing = 8; // whose slot costs little more than waking a thread

class tracker_impl : public tracker
{
public:
    tracker_impl(const plan::sptr& plan, lockstep_flag lockstep, filter_maker own)
        : tracker("tracker", plan, no_streams(), no_streams()), d_lockstep(lockstep),
          d_own(std::move(own))
    {
        reset();
        message_port_register_out(names().corrections);
        listen(names().measurements, [this](const pmt::pmt_t& message) { return take(message); });
        set_msg_handler(names().system, [this](const pmt::pmt_t& message) { finish(message); });
    }

    bool start() override
    {
        const bool started = tracker::start();
        d_works_in_passing = !d_lockstep && !d_own && d_plan->aps() <= most_aps_in_passing;
        return started;
    }

    bool stop() override
    {
        d_works_in_passing = false;
        return tracker::stop();
    }

    //! A small network's reports are taken in their senders' threads.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (d_works_in_passing && port == names().measurements)
            dispatch_msg(port, message);
        else
            tracker::post(port, message);
    }

    void set_enabled(bool enabled) override { d_enabled = enabled; }
    std::uint64_t outliers() const override { return d_outliers; }

    std::vector<tddcal::arrivals> arrivals() const override
    {
        const std::lock_guard lock(d_window_mutex);
        return d_tracker->window().counts();
    }

private:
    void reset() override
    {
        const std::lock_guard lock(d_window_mutex);
        d_tracker.emplace(d_plan, d_lockstep, d_own);
        d_failed = false;
    }

    bool take(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_window_mutex);
        if (d_failed)
            return false;
        const bool accepted = d_tracker->put(message);
        while (const corrections* result = close_next()) {
            d_outliers = d_tracker->outliers();
            message_port_pub(names().corrections,
                             encode(d_enabled ? *result : without_phases(*result), d_writer));
        }
        return accepted;
    }

    const corrections* close_next()
    {
        try {
            return d_tracker->close_next();
        } catch (const std::exception& error) {
            if (!d_own)
                throw;
            fail(error.what());
            d_failed = true;
            post(names().system, pmt::cons(pmt::intern("done"), pmt::from_long(1)));
            return nullptr;
        }
    }

    const corrections& without_phases(const corrections& result)
    {
        d_disabled = result;
        for (ap_estimate& each : d_disabled.aps) {
            d_disabled.bypassed.push_back(each.locked);
            each = { 0, 0, unknown_phase_variance };
        }
        return d_disabled;
    }

    //! The first extractor to finish would end this block, so wait for the others to catch up.
    void finish(const pmt::pmt_t& message)
    {
        do
            take_last_messages();
        while (d_lockstep && !d_failed && d_tracker->has_open_slots() &&
               wait_for_last_messages(d_plan->aps()));
        system_handler(message);
    }

    const lockstep_flag d_lockstep;
    const filter_maker d_own;
    bool d_failed = false;
    std::atomic<bool> d_enabled{ true }, d_works_in_passing{ false };
    std::atomic<std::uint64_t> d_outliers{ 0 };
    mutable std::mutex d_window_mutex;
    std::optional<report_tracker> d_tracker;
    corrections d_disabled;
    message_writer d_writer;
};

} // namespace

tracker::sptr make_tracker(plan::sptr plan, std::optional<bool> lockstep, filter_maker own)
{
    return gnuradio::make_block_sptr<tracker_impl>(
        required(plan), lockstep_flag(*required(plan), lockstep), std::move(own));
}

tracker::sptr tracker::make(plan::sptr plan, std::optional<bool> lockstep)
{
    return make_tracker(std::move(plan), lockstep, {});
}

} // namespace gr::tddcal
