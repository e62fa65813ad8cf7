// SPDX-License-Identifier: GPL-3.0-or-later
#include "fq_codel.h"

#include "ip_header.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::tddcal {
namespace {

constexpr std::size_t idle_flows = 1024;   // whose drop rates it may remember, at least
constexpr int quantum = 300;               // bytes; on a slow link small packets then wait less
constexpr std::size_t usual_packet = 1500; // CoDel leaves a flow so many bytes
constexpr int remembered_intervals = 16;   // for which a flow's last drop rate is a good start

} // namespace

fq_codel::fq_codel(const queue_settings& settings, link_status& counts)
    : d_settings(settings), d_counts(counts)
{
}

void fq_codel::forget_idle_flows()
{
    const auto is_idle = [](const flow* each) { return each->entries.empty(); };
    for (auto* list : { &d_new_flows, &d_old_flows })
        list->erase(std::remove_if(list->begin(), list->end(), is_idle), list->end());
    for (auto each = d_flows.begin(); each != d_flows.end();)
        each = is_idle(&each->second) ? d_flows.erase(each) : std::next(each);
}

void fq_codel::push(bytes payload, std::int64_t now, bool is_filler)
{
    if (d_flows.size() > 2 * d_packets + idle_flows)
        forget_idle_flows();
    const auto tuple = d_settings.codel && !is_filler ? five_tuple(payload) : std::nullopt;
    flow& into = d_flows[tuple];
    into.backlog += payload.size();
    into.entries.push_back({ std::move(payload), now, is_filler, std::nullopt });
    if (tuple)
        into.entries.back().flow_hash = std::hash<std::string>()(*tuple);
    ++d_counts.waiting;
    if (!into.is_listed) {
        into.is_listed = true;
        into.deficit = quantum;
        d_new_flows.push_back(&into);
    }
    if (++d_packets > d_settings.packets)
        drop_from_fattest();
}

fq_codel::entry fq_codel::remove(flow& from, bool newest)
{
    const auto place = newest ? std::prev(from.entries.end()) : from.entries.begin();
    entry removed = std::move(*place);
    from.entries.erase(place);
    from.backlog -= removed.payload.size();
    --d_packets;
    return removed;
}

void fq_codel::count_drop()
{
    --d_counts.waiting;
    ++d_counts.dropped;
}

void fq_codel::drop_from_fattest()
{
    flow* fattest = nullptr;
    for (const auto* list : { &d_new_flows, &d_old_flows }) {
        for (flow* each : *list) {
            if (!each->entries.empty() && (!fattest || each->backlog > fattest->backlog))
                fattest = each;
        }
    }
    remove(*fattest, !fattest->entries.front().flow_hash);
    count_drop();
}

//! Of a flow's oldest packet.
bool fq_codel::is_ok_to_drop(flow& of, std::int64_t now) const
{
    const entry& oldest = of.entries.front();
    if (!oldest.flow_hash || now - oldest.since < d_settings.codel->target ||
        of.backlog - oldest.payload.size() <= usual_packet) {
        of.first_above_time.reset();
        return false;
    }
    of.first_above_time = of.first_above_time.value_or(now + d_settings.codel->interval);
    return now >= *of.first_above_time;
}

//! Whether that packet is to be marked or dropped.
bool fq_codel::must_signal(flow& of, std::int64_t now) const
{
    if (!is_ok_to_drop(of, now)) {
        of.dropping = false;
        return false;
    }
    const double interval = d_settings.codel->interval;
    if (!of.dropping) {
        const int delta = of.count - of.last_count;
        const bool is_recent = now - of.drop_next < remembered_intervals * interval;
        of.last_count = of.count = delta > 1 && is_recent ? delta : 1;
        of.drop_next = now;
        of.dropping = true;
    } else if (now >= of.drop_next) {
        of.count += of.count < std::numeric_limits<int>::max();
    } else {
        return false;
    }
    of.drop_next += interval / std::sqrt(of.count);
    return true;
}

std::optional<fq_codel::entry> fq_codel::pop_from(flow& from, std::int64_t now)
{
    while (!from.entries.empty()) {
        const bool signals = must_signal(from, now);
        entry next = remove(from);
        if (!signals || mark_congestion(next.payload)) {
            d_counts.marked += signals;
            return next;
        }
        count_drop();
    }
    from.first_above_time.reset();
    from.dropping = false;
    return std::nullopt;
}

std::optional<fq_codel::entry> fq_codel::pop(std::int64_t now)
{
    while (!d_new_flows.empty() || !d_old_flows.empty()) {
        const bool is_new = !d_new_flows.empty();
        auto& list = is_new ? d_new_flows : d_old_flows;
        flow& from = *list.front();
        if (from.deficit <= 0) {
            from.deficit += quantum;
        } else if (auto next = pop_from(from, now)) {
            from.deficit -= static_cast<int>(next->payload.size());
            return next;
        } else {
            from.is_listed = is_new; // or a flow that is always new could starve the others
        }
        list.pop_front();
        if (from.is_listed)
            d_old_flows.push_back(&from);
    }
    return std::nullopt;
}

void fq_codel::give_up(std::int64_t before)
{
    for (const auto* list : { &d_new_flows, &d_old_flows }) {
        for (flow* each : *list) {
            while (!each->entries.empty() && each->entries.front().since < before) {
                remove(*each);
                --d_counts.waiting;
                ++d_counts.lost;
            }
        }
    }
}

} // namespace gr::tddcal
