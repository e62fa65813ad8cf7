// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_tracker.h"

#include "core/pilots/periodic_pilot.h"

namespace gr::tddcal {

report_tracker::report_tracker(plan::sptr plan, bool lockstep)
    : d_plan(std::move(plan)), d_queue(d_plan->aps(), d_plan->slot_samples, lockstep)
{
    restart();
}

void report_tracker::restart()
{
    d_tracker.emplace(d_plan);
    if (const auto form = periodic_pilot::of(*d_plan))
        d_links.emplace(form->tones());
}

bool report_tracker::put(const pmt::pmt_t& message)
{
    const auto verdict = d_queue.put(decode_report(message, *d_plan));
    if (verdict == report_queue::verdict::restarted)
        restart();
    return verdict != report_queue::verdict::dropped;
}

const corrections* report_tracker::close_next()
{
    const auto slot = d_queue.close_next(d_heard);
    if (!slot)
        return nullptr;
    if (d_links)
        d_links->match(d_heard);
    d_measurements.clear();
    d_astray.clear();
    for (const heard_pilot& each : d_heard)
        (each.astray ? d_astray : d_measurements).push_back(each);
    return &d_tracker->close_slot(*slot, d_measurements, d_astray);
}

} // namespace gr::tddcal
