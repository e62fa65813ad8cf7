// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_queue.h"

#include <algorithm>
#include <tuple>

namespace gr::tddcal {
namespace {

constexpr std::int64_t real_time_reach = 128;  // slots either side of the present
constexpr std::int64_t lockstep_reach = 16384; // as far as one stream's buffers let it lead
constexpr std::size_t real_time_open = 2;
constexpr int slots_to_fall_behind = 8; // after which no slot waits for an AP
constexpr int strays_to_restart = 8;    // for each AP

} // namespace

report_queue::verdict report_queue::put(report received)
{
    const std::int64_t reach = d_lockstep ? lockstep_reach : real_time_reach;
    if (!d_closed || std::abs(received.slot - *d_closed) <= reach) {
        d_strays = 0;
        return place(std::move(received));
    }
    d_strays = std::abs(received.slot - d_stray_slot) <= reach ? d_strays + 1 : 1;
    d_stray_slot = received.slot;
    if (d_lockstep || d_strays < strays_to_restart * d_aps)
        return verdict::dropped;

    const bool went_back = received.slot < *d_closed;
    d_open.clear();
    d_late.clear();
    d_closed.reset();
    std::fill(d_newest.begin(), d_newest.end(), -1);
    place(std::move(received));
    return went_back ? verdict::restarted : verdict::accepted;
}

report_queue::verdict report_queue::place(report received)
{
    if (d_closed && received.slot <= *d_closed) {
        if (d_lockstep || received.slot <= d_newest[received.rx])
            return verdict::dropped;
        d_newest[received.rx] = received.slot;
        d_late[{ received.slot, received.rx }] = std::move(received.measurements);
        return verdict::accepted;
    }
    open_slot& slot = d_open[received.slot];
    slot.reported.resize(d_aps);
    if (slot.reported[received.rx])
        return verdict::dropped;
    slot.reported[received.rx] = true;
    ++slot.reports;
    slot.measurements.insert(slot.measurements.end(), received.measurements.begin(),
                             received.measurements.end());
    if (d_open.size() <= lockstep_reach)
        return verdict::accepted;
    d_open.erase(std::prev(d_open.end()));
    return verdict::dropped;
}

bool report_queue::has_all_that_keep_up(const open_slot& slot) const
{
    for (int ap = 0; ap < d_aps; ++ap) {
        if (!slot.reported[ap] && d_newest[ap] + slots_to_fall_behind > *d_closed)
            return false;
    }
    return true;
}

bool report_queue::ready() const
{
    if (d_open.empty())
        return false;
    if (!d_lockstep && d_open.size() > real_time_open)
        return true;
    if (!d_lockstep && d_closed && has_all_that_keep_up(d_open.begin()->second))
        return true;
    // Each AP reports in order, so a slot that all have reported leaves no hope for earlier ones.
    const auto complete = [this](const auto& slot) { return slot.second.reports == d_aps; };
    return complete(*d_open.begin()) || (d_open.size() > 1 && complete(*std::next(d_open.begin())));
}

std::optional<std::int64_t> report_queue::close_next(std::vector<heard_pilot>& measurements)
{
    if (!ready())
        return std::nullopt;
    auto node = d_open.extract(d_open.begin());
    d_closed = node.key();
    measurements.swap(node.mapped().measurements);
    for (int ap = 0; ap < d_aps; ++ap) {
        if (node.mapped().reported[ap])
            d_newest[ap] = node.key();
    }
    for (const auto& [origin, late] : d_late) {
        for (heard_pilot each : late) {
            each.time += static_cast<double>(origin.first - node.key()) * d_slot_samples;
            measurements.push_back(each);
        }
    }
    d_late.clear();
    // One order, whichever thread reported first, so that a run repeats bit for bit.
    std::sort(measurements.begin(), measurements.end(), [](const auto& a, const auto& b) {
        return std::tie(a.time, a.rx, a.tx, a.astray) < std::tie(b.time, b.rx, b.tx, b.astray);
    });
    return node.key();
}

} // namespace gr::tddcal
