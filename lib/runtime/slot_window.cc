// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_window.h"

#include <algorithm>
#include <cstdlib>
#include <functional>

namespace gr::tddcal {
namespace {

//! Fewer than the window's width, so that an AP which is left alone is never early.
constexpr int rounds_until_silent = slot_window::width - 1;
constexpr int stamps_to_move = 8;
//! For each AP. It is more than a host can have queued, so no backlog looks like a new time.
constexpr int outliers_to_give_up = 1024;

} // namespace

slot_window::slot_window(int aps, lockstep_flag lockstep, int patience)
    : d_lockstep(lockstep), d_patience(patience), d_senders(aps)
{
}

slot_window::verdict slot_window::admit(std::int64_t slot, int ap)
{
    sender& from = d_senders.at(ap);
    if (!d_lockstep)
        return admit_in_real_time(slot, from);
    if (d_closed && (slot <= *d_closed || slot - *d_closed > lockstep_reach)) {
        ++(slot <= *d_closed ? from.counts.late : from.counts.early);
        return verdict::dropped;
    }
    from.last = slot;
    ++from.counts.on_time;
    return verdict::on_time;
}

slot_window::verdict slot_window::admit_in_real_time(std::int64_t slot, sender& from)
{
    d_present = d_present.value_or(slot);
    note(slot, from);
    if (from.outliers && is_new_present(slot)) {
        ++from.counts.on_time;
        return move_to(slot);
    }
    follow_senders();
    from.awaited = !from.outliers && age(slot) < d_patience;
    if (from.outliers && age(slot) < 0) {
        ++from.counts.early;
        return verdict::dropped;
    }
    const bool is_new = slot > from.newest;
    from.newest = std::max(from.newest, slot);
    if (!from.outliers && !(d_closed && slot <= *d_closed)) {
        ++from.counts.on_time;
        return verdict::on_time;
    }
    ++from.counts.late;
    return is_new && age(slot) <= reach ? verdict::late : verdict::dropped;
}

void slot_window::note(std::int64_t slot, sender& from)
{
    const bool counts_on = !from.last || slot > *from.last;
    const bool follows = from.last && counts_on && slot - *from.last <= width;
    from.outliers = std::abs(age(slot)) <= width ? 0
                    : follows                    ? std::min(from.outliers, reach) + 1
                                                 : 1;
    d_outliers += from.outliers > 0;
    // The backlog of an AP that has stalled comes in a rush, and says nothing of the time.
    if (counts_on && age(slot) <= width && from.round == d_round)
        ++d_round;
    from.round = d_round;
    from.last = slot;
}

bool slot_window::is_live(const sender& each) const
{
    return each.last && d_round - each.round < rounds_until_silent;
}

bool slot_window::is_new_present(std::int64_t slot) const
{
    // APs that are only a little behind may be catching up.
    const int needed = age(slot) > 0 && age(slot) <= reach ? reach : stamps_to_move;
    int live = 0, agreeing = 0;
    for (const sender& each : d_senders) {
        live += is_live(each);
        agreeing +=
            is_live(each) && each.outliers >= needed && std::abs(*each.last - slot) <= width;
    }
    return 2 * agreeing > live || d_outliers > std::int64_t(outliers_to_give_up) * aps();
}

slot_window::verdict slot_window::move_to(std::int64_t slot)
{
    const bool back = age(slot) > 0;
    d_present = slot;
    d_closed.reset();
    d_outliers = 0;
    for (sender& each : d_senders) {
        each.awaited = is_live(each) && std::abs(*each.last - slot) <= width;
        each.outliers = each.awaited || !each.last ? 0 : 1;
        each.newest = -1;
    }
    return back ? verdict::moved_back : verdict::moved_on;
}

void slot_window::follow_senders()
{
    d_stamps.clear();
    for (const sender& each : d_senders) {
        if (is_live(each) && !each.outliers)
            d_stamps.push_back(*each.last);
    }
    if (d_stamps.empty())
        return;
    const auto middle = d_stamps.begin() + (d_stamps.size() - 1) / 2;
    std::nth_element(d_stamps.begin(), middle, d_stamps.end(), std::greater<>());
    d_present = std::max(*middle, d_closed.value_or(*middle));
}

bool slot_window::awaits(std::int64_t slot, int ap) const
{
    // Each AP reports in order, so one that has passed a slot will not come back to it.
    const sender& each = d_senders[ap];
    return d_lockstep ||
           (each.awaited && each.last.value_or(slot) <= slot && age(slot) < d_patience);
}

void slot_window::close(std::int64_t slot, const std::vector<bool>& reported)
{
    d_closed = slot;
    d_outliers = 0;
    for (int ap = 0; ap < aps(); ++ap) {
        if (!reported[ap] && d_senders[ap].last.value_or(slot) <= slot)
            d_senders[ap].awaited = false;
    }
}

std::vector<arrivals> slot_window::counts() const
{
    std::vector<arrivals> all;
    for (const sender& each : d_senders) {
        all.push_back(each.counts);
        all.back().silent = !is_live(each);
        all.back().slots_ahead = each.outliers && is_live(each) ? -age(*each.last) : 0;
    }
    return all;
}

} // namespace gr::tddcal
