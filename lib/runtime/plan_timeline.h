// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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

private:
    struct change {
        std::int64_t slot;
        plan::sptr next;
    };

    std::mutex d_mutex;
    std::deque<change> d_changes, d_before_run;
    std::int64_t d_reached = -1;
    int d_running = 0;
};

} // namespace gr::tddcal
