// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_tracker.h"

#include "core/pilots/periodic_pilot.h"

#include <tuple>

namespace gr::tddcal {
namespace {

constexpr int tracker_patience = 2; // slots

} // namespace

report_tracker::report_tracker(plan::sptr plan, bool lockstep, filter_maker own)
    : d_plan(std::move(plan)), d_own(std::move(own)),
      d_reports(d_plan->aps(), lockstep, tracker_patience)
{
    restart();
}

void report_tracker::restart()
{
    d_tracker.emplace(d_plan, true, d_own);
    d_lone_ap.emplace(*d_plan);
    d_gain_steps.assign(d_plan->aps(), {});
    if (const auto form = periodic_pilot::of(*d_plan))
        d_links.emplace(form->tones());
}

bool report_tracker::put(const pmt::pmt_t& message)
{
    using verdict = slot_window::verdict;
    report received = decode_report(message, *d_plan);
    const std::int64_t slot = received.slot;
    const verdict given = d_reports.put(slot, received.rx, received);
    if (given == verdict::moved_on || given == verdict::moved_back)
        d_late.clear();
    if (given == verdict::moved_back) {
        d_plan->recount(slot);
        restart();
    }
    if (given == verdict::late)
        d_late.push_back(std::move(received));
    return given != verdict::dropped;
}

//! Adds a report's measurements to those of a slot, timed from its start.
void report_tracker::take(report& received, std::int64_t slot)
{
    d_lone_ap->note_report(received.rx, slot);
    gain_steps& known = d_gain_steps[received.rx];
    const bool differs = received.gain_steps != known.count;
    if (received.slot > known.slot) {
        known = { received.gain_steps, received.slot };
        if (differs)
            d_tracker->forget_receive_phase(received.rx);
    } else if (differs) {
        return; // it was measured at an earlier gain
    }
    for (heard_pilot& each : received.measurements) {
        each.time += static_cast<double>(received.slot - slot) * d_plan->slot_samples;
        d_heard.push_back(std::move(each));
    }
}

//! A slot's measurements and any late ones. The newest go first, to tell of any step of a gain.
void report_tracker::gather(std::int64_t slot)
{
    d_heard.clear();
    for (std::optional<report>& received : d_reports.close()) {
        if (received)
            take(*received, slot);
    }
    for (auto late = d_late.rbegin(); late != d_late.rend(); ++late)
        take(*late, slot);
    d_late.clear();
    std::sort(d_heard.begin(), d_heard.end(), [](const auto& a, const auto& b) {
        return std::tie(a.time, a.rx, a.tx, a.mistimed) < std::tie(b.time, b.rx, b.tx, b.mistimed);
    });
}

const corrections* report_tracker::close_next()
{
    std::int64_t slot = 0;
    if (!d_reports.ready(slot))
        return nullptr;
    gather(slot);
    if (d_links)
        d_links->match(d_heard);
    d_measurements.clear();
    d_mistimed.clear();
    for (const heard_pilot& each : d_heard)
        (each.mistimed ? d_mistimed : d_measurements).push_back(each);
    return &d_lone_ap->amended(d_tracker->close_slot(slot, d_measurements, d_mistimed));
}

} // namespace gr::tddcal
