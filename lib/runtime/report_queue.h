// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "messages.h"

#include <map>

namespace gr::tddcal {

/*!
 * Gathers the APs' reports into slots, and hands the slots on in order.
 *
 * A report far from the present slot is dropped. In real time, a run of such reports that agree
 * with each other means that the present was wrong, and the queue starts again from there.
 */
class report_queue
{
public:
    enum class verdict { accepted, dropped, restarted };

    report_queue(int aps, int slot_samples, bool lockstep)
        : d_aps(aps), d_slot_samples(slot_samples), d_lockstep(lockstep)
    {
    }

    verdict put(report received);

    //! The next slot that is ready, with its measurements and any late ones, timed from its start.
    std::optional<std::int64_t> close_next(std::vector<heard_pilot>& measurements);

    bool empty() const { return d_open.empty(); }

private:
    struct open_slot {
        std::vector<bool> reported;
        int reports = 0;
        std::vector<heard_pilot> measurements;
    };

    verdict place(report received);
    bool has_all_that_keep_up(const open_slot& slot) const;
    bool ready() const;

    const int d_aps, d_slot_samples;
    const bool d_lockstep;
    std::optional<std::int64_t> d_closed;
    std::map<std::int64_t, open_slot> d_open;
    std::map<std::pair<std::int64_t, int>, std::vector<heard_pilot>> d_late;
    std::vector<std::int64_t> d_newest = std::vector<std::int64_t>(d_aps, -1); //!< [AP]
    std::int64_t d_stray_slot = 0;
    int d_strays = 0;
};

} // namespace gr::tddcal
