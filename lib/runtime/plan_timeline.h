// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <deque>
#include <gnuradio/tddcal/plan.h>
#include <mutex>

namespace gr::tddcal {

//! The changes of plan in one run, which lasts for as long as any block on the plan is running.
class plan_timeline
{
public:
    void join();
    void leave();

    std::int64_t replace(plan::sptr next, std::int64_t slot);
    plan::sptr replacement(std::int64_t slot);

    //! The slots' count has started anew, at this one. The newest plan holds from there on.
    void recount(std::int64_t slot);

    //! How blocks run that were not told. What gives them their samples or reports sets it, when
    //! it is made: a simulated air or a recording, or else a radio or a link to other hosts.
    bool lockstep() const { return d_timing != timing::real_time; }
    void set_lockstep(bool on) { d_timing = on ? timing::lockstep : timing::real_time; }

    //! Real time, unless one of those says otherwise.
    void presume_real_time()
    {
        timing unset = timing::unknown;
        d_timing.compare_exchange_strong(unset, timing::real_time);
    }

private:
    enum class timing { unknown, lockstep, real_time };

    struct change {
        std::int64_t slot;
        plan::sptr next;
    };

    std::atomic<timing> d_timing{ timing::unknown };
    std::mutex d_mutex;
    std::deque<change> d_changes, d_before_run;
    std::int64_t d_reached = -1;
    int d_running = 0;
};

} // namespace gr::tddcal
