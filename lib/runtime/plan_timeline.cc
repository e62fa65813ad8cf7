// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan_timeline.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr std::size_t kept_changes = 64;
constexpr int most_lead = 8; // slots by which one block may be ahead of another that recounts

} // namespace

void plan_timeline::join()
{
    const std::lock_guard lock(d_mutex);
    if (d_running++ == 0)
        d_before_run = d_changes;
}

void plan_timeline::leave()
{
    const std::lock_guard lock(d_mutex);
    if (--d_running == 0) {
        d_changes = std::move(d_before_run);
        d_reached = -1;
    }
}

std::int64_t plan_timeline::replace(plan::sptr next, std::int64_t slot)
{
    const std::lock_guard lock(d_mutex);
    slot = std::max(slot, d_reached + 1);
    while (!d_changes.empty() && d_changes.back().slot >= slot)
        d_changes.pop_back();
    if (d_changes.size() == kept_changes)
        d_changes.pop_front();
    d_changes.push_back({ slot, std::move(next) });
    return slot;
}

void plan_timeline::recount(std::int64_t slot)
{
    const std::lock_guard lock(d_mutex);
    if (d_reached <= slot + most_lead)
        return;
    d_reached = slot;
    if (!d_changes.empty())
        d_changes = { { 0, d_changes.back().next } };
}

plan::sptr plan_timeline::replacement(std::int64_t slot)
{
    const std::lock_guard lock(d_mutex);
    if (d_running > 0)
        d_reached = std::max(d_reached, slot);
    const auto found = std::find_if(d_changes.rbegin(), d_changes.rend(),
                                    [=](const change& each) { return each.slot <= slot; });
    return found == d_changes.rend() ? nullptr : found->next;
}

} // namespace gr::tddcal
