// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/reciprocal_links.h"
#include "core/tracking/lone_ap.h"
#include "core/tracking/network_tracker.h"
#include "runtime/messages.h"
#include "runtime/slot_gatherer.h"
#include <gnuradio/tddcal/tracker.h>

namespace gr::tddcal {

//! The work of a tracker block: from all APs' reports to corrections.
class TDDCAL_API report_tracker
{
public:
    report_tracker(plan::sptr plan, bool lockstep, filter_maker own = {});

    //! False if the report was dropped. Throws if it is malformed.
    bool put(const pmt::pmt_t& message);
    //! The corrections of the next slot that is ready, or null; valid until the next call.
    const corrections* close_next();

    //! What that slot measured, and what its corrections are for, both timed from its start.
    const std::vector<measurement>& measurements() const { return d_measurements; }
    instant predicted_for() const { return d_tracker->predicted_for(); }

    bool has_open_slots() const { return !d_reports.empty(); }
    const slot_window& window() const { return d_reports.window(); }
    std::uint64_t outliers() const { return d_tracker->outliers(); }

private:
    //! Of one AP's receiver, as its newest report has them.
    struct gain_steps {
        std::int64_t count = 0;
        std::int64_t slot = -1; //!< of that report
    };

    void restart();
    void take(report& received, std::int64_t slot);
    void gather(std::int64_t slot);

    const plan::sptr d_plan;
    const filter_maker d_own;
    slot_gatherer<report> d_reports;
    std::vector<report> d_late; //!< they join the next slot that is closed
    std::optional<network_tracker> d_tracker;
    std::optional<lone_ap> d_lone_ap;
    std::optional<reciprocal_links> d_links;
    std::vector<gain_steps> d_gain_steps; //!< [AP]
    std::vector<heard_pilot> d_heard;
    std::vector<measurement> d_measurements, d_mistimed;
};

//! As `tracker::make`. An exception from a filter that `own` made ends the block, with its message.
TDDCAL_API tracker::sptr
make_tracker(plan::sptr plan, std::optional<bool> lockstep, filter_maker own);

} // namespace gr::tddcal
