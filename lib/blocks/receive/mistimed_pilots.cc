// SPDX-License-Identifier: GPL-3.0-or-later
#include "mistimed_pilots.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

//! The sender and the start of each pilot that may be the one seen at this sample of a slot.
std::vector<std::pair<int, int>> starts_of(const plan& plan,
                                           const std::vector<int>& places,
                                           std::int64_t slot,
                                           int tx,
                                           std::int64_t sample)
{
    if (!places.empty()) {
        const auto nearer = [=](int a, int b) {
            return std::abs(a - sample) < std::abs(b - sample);
        };
        return { { tx, *std::min_element(places.begin(), places.end(), nearer) } };
    }
    std::vector<std::pair<int, int>> starts;
    const slot_plan& periods = plan.slot(slot);
    for (const pilot& sent : periods.pilots) {
        if (!periods.sounding && sent.tx % (1 << periodic_pilot::sender_bits) == tx)
            starts.emplace_back(sent.tx, sent.start);
    }
    return starts;
}

} // namespace

void mistimed_pilots::take(const slot_cursor& at, const gr_complex* in, int width, int items)
{
    // It starts and stops only between slots, so that it finds the same however the stream is cut.
    if (at.sample() == 0) {
        const bool wanted = d_slots_left > 0;
        if (wanted && !d_searching)
            d_search.restart(d_index);
        d_searching = wanted;
        d_slots_left -= wanted;
    }
    const std::int64_t slot_start = d_index - at.sample();
    d_index += items;
    if (!d_searching)
        return;

    const plan& now = at.plan();
    for (const auto& seen : d_search.search(in, items, width)) {
        for (std::int64_t slot = std::max<std::int64_t>(at.slot() - 1, 0); slot <= at.slot() + 1;
             ++slot) {
            if (!d_form.names(seen.label, slot))
                continue;
            const std::int64_t sample =
                seen.index - slot_start - (slot - at.slot()) * now.slot_samples;
            for (const auto& [tx, start] : starts_of(now, d_places, slot, seen.label.tx, sample)) {
                const double delay = static_cast<double>(sample - start) + seen.delay;
                if ((seen.spoilt || std::abs(delay) > now.delay_margin) &&
                    2 * std::abs(delay) < now.slot_samples)
                    found.push_back({ tx, slot, delay });
            }
        }
    }
}

} // namespace gr::tddcal
