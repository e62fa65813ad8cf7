// SPDX-License-Identifier: GPL-3.0-or-later
#include "fq_codel.h"

#include "ip_header.h"

#include <cmath>
#include <limits>

namespace gr::tddcal {
namespace {

constexpr std::size_t ip_flows = 1024;     // the RFC's default
constexpr int quantum = 300;               // bytes; on a slow link small packets then wait less
constexpr std::size_t usual_packet = 1500; // CoDel leaves a flow so many bytes
constexpr int remembered_intervals = 16;   // for which a flow's last drop rate is a good start

} // namespace

fq_codel::fq_codel(const queue_settings& settings, link_status& counts)
    : d_settings(settings), d_counts(counts), d_flows(settings.codel ? 1 + ip_flows : 1)
{
}

std::size_t fq_codel::flow_of(const bytes& payload) const
{
    const auto tuple = d_settings.codel ? five_tuple(payload) : std::nullopt;
    if (!tuple)
        return opaque_flow;
    return 1 + std::hash<std::string>()(std::to_string(d_settings.codel->salt) + *tuple) % ip_flows;
}

void fq_codel::push(bytes payload, std::int64_t now, bool is_filler)
{
    const std::size_t index = is_filler ? opaque_flow : flow_of(payload);
    flow& into = d_flows[index];
    into.backlog += payload.size();
    into.entries.push_back({ std::move(payload), now, is_filler, index });
    ++d_counts.waiting;
    if (!into.is_listed) {
        into.is_listed = true;
        into.deficit = quantum;
        d_new_flows.push_back(index);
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
    std::size_t fattest = opaque_flow;
    for (const auto* list : { &d_new_flows, &d_old_flows }) {
        for (const std::size_t index : *list) {
            if (d_flows[index].backlog > d_flows[fattest].backlog)
                fattest = index;
        }
    }
    remove(d_flows[fattest], fattest == opaque_flow);
    count_drop();
}

//! Of a flow's oldest packet.
bool fq_codel::is_ok_to_drop(flow& of, std::int64_t now) const
{
    const entry& oldest = of.entries.front();
    if (oldest.flow == opaque_flow || now - oldest.since < d_settings.codel->target ||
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
        const std::size_t index = list.front();
        flow& from = d_flows[index];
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
            d_old_flows.push_back(index);
    }
    return std::nullopt;
}

void fq_codel::give_up(std::int64_t before)
{
    for (const auto* list : { &d_new_flows, &d_old_flows }) {
        for (const std::size_t index : *list) {
            flow& each = d_flows[index];
            while (!each.entries.empty() && each.entries.front().since < before) {
                remove(each);
                --d_counts.waiting;
                ++d_counts.lost;
            }
        }
    }
}

} // namespace gr::tddcal
