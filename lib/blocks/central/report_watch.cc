// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_watch.h"

#include "runtime/dict_entries.h"

#include <utility>

namespace gr::tddcal {
namespace {

constexpr int reorder_slots = 3;         // how long a slot waits for missing reports, in real time
constexpr int slots_for_heard_aps = 100; // how long an AP whose pilots are heard may not report

} // namespace

report_watch::report_watch(int aps, bool lockstep)
    : d_reports(aps, lockstep, reorder_slots), d_aps(aps)
{
}

report_watch::heard report_watch::read(const pmt::pmt_t& message) const
{
    const auto checked = [&](long ap) {
        require(ap >= 0 && ap < d_reports.window().aps());
        return static_cast<int>(ap);
    };
    const entries fields(message);
    heard report{ fields.slot(), checked(pmt::to_long(fields[names().rx])), {}, {} };
    std::size_t count = 0;
    const std::int32_t* senders = pmt::s32vector_elements(fields[names().tx], count);
    const double* variances =
        fields.elements<double>(names().variance, pmt::f64vector_elements, count);
    for (std::size_t i = 0; i < count; ++i) {
        require(variances[i] > 0);
        report.variances.emplace_back(checked(senders[i]), variances[i]);
    }
    if (fields.has(names().sounding))
        report.sounding = pmt::c32vector_elements(fields[names().sounding]);
    return report;
}

void report_watch::put(const pmt::pmt_t& message)
{
    using verdict = slot_window::verdict;
    heard report = read(message);
    const std::int64_t slot = report.slot;
    const verdict given = d_reports.put(slot, report.rx, report);
    if (given == verdict::late)
        note(report);
    if (given != verdict::moved_on && given != verdict::moved_back)
        return;
    // No AP is alive until it has reported again.
    for (presence& each : d_aps)
        each = { {}, given == verdict::moved_on ? each.first_heard : std::nullopt, {} };
    d_pilots.clear();
    d_soundings.clear();
    tell(given == verdict::moved_on ? event::moved_on : event::moved_back, slot);
}

void report_watch::note(heard& report)
{
    const std::int64_t slot = report.slot;
    presence& own = d_aps[report.rx];
    if (!own.last_report || slot > *own.last_report + silence_slots)
        own.joined = slot;
    own.last_report = std::max(slot, own.last_report.value_or(slot));
    for (const auto& [tx, variance] : report.variances) {
        d_aps[tx].last_heard = slot;
        d_aps[tx].first_heard = d_aps[tx].first_heard.value_or(slot);
        std::deque<pilot>& pilots = d_pilots[{ tx, report.rx }];
        pilots.push_back({ slot, variance });
        if (pilots.size() > kept_pilots)
            pilots.pop_front();
    }
    if (!report.sounding.empty())
        d_soundings.push_back({ slot, report.rx, std::move(report.sounding) });
}

void report_watch::tell(event what, std::int64_t slot)
{
    d_rest.reset();
    d_news.push_back({ what, slot, std::exchange(d_soundings, {}) });
}

bool report_watch::has_news()
{
    for (std::int64_t slot = 0; d_news.empty() && d_reports.ready(slot);) {
        for (std::optional<heard>& report : d_reports.close()) {
            if (report)
                note(*report);
        }
        if (!is_steady(slot))
            tell(event::slot_closed, slot);
    }
    return !d_news.empty();
}

std::optional<report_watch::news> report_watch::take_news()
{
    if (!has_news())
        return std::nullopt;
    news oldest = std::move(d_news.front());
    d_news.pop_front();
    return oldest;
}

void report_watch::rest(std::int64_t slot, watched_links watched)
{
    d_rest = { alive(slot), watched, silent_links(watched) };
}

bool report_watch::is_steady(std::int64_t slot) const
{
    return d_rest && d_soundings.empty() && slot <= last_pilot() + silence_slots &&
           alive(slot) == d_rest->alive && silent_links(d_rest->watched) == d_rest->silent;
}

std::set<int> report_watch::alive(std::int64_t slot) const
{
    std::set<int> found;
    for (int ap = 0; ap < d_reports.window().aps(); ++ap) {
        const bool is_heard = d_aps[ap].last_heard > slot - silence_slots;
        if (d_aps[ap].last_report > slot - (is_heard ? slots_for_heard_aps : silence_slots))
            found.insert(found.end(), ap);
    }
    return found;
}

std::set<report_watch::link> report_watch::silent_links(const watched_links& watched) const
{
    const auto is_silent = [&](int tx, int rx) {
        const auto pilots = d_pilots.find({ tx, rx });
        const std::int64_t last =
            std::max({ watched.since, d_aps.at(tx).joined, d_aps.at(rx).joined,
                       pilots == d_pilots.end() ? 0 : pilots->second.back().slot });
        return d_aps[rx].last_report > last + watched.limit;
    };
    std::set<link> found;
    for (const auto& [a, b] : watched.links) {
        if (is_silent(a, b) || is_silent(b, a))
            found.emplace(a, b);
    }
    return found;
}

std::optional<std::int64_t> report_watch::joined(int ap) const
{
    return d_aps.at(ap).last_report ? std::optional(d_aps[ap].joined) : std::nullopt;
}

std::int64_t report_watch::last_pilot() const
{
    std::int64_t last = 0;
    for (const presence& each : d_aps)
        last = std::max(last, each.last_heard.value_or(0));
    return last;
}

std::vector<double>
report_watch::variances(int tx, int rx, std::int64_t since, std::size_t count) const
{
    std::vector<double> found;
    const auto pilots = d_pilots.find({ tx, rx });
    if (pilots == d_pilots.end() || count == 0 || pilots->second.size() < count)
        return found;
    const auto end = pilots->second.end(), first = end - count;
    for (auto each = first; first->slot >= since && each != end; ++each)
        found.push_back(each->variance);
    return found;
}

} // namespace gr::tddcal
