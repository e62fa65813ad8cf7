// SPDX-License-Identifier: GPL-3.0-or-later
#include "stray_finder.h"

namespace gr::tddcal {

void stray_finder::take(const slot_cursor& at, const gr_complex* in, int width, int items)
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
            const slot_plan& periods = now.slot(slot);
            if (periods.sounding || !d_form.names(seen.label, slot))
                continue;
            for (const pilot& sent : periods.pilots) {
                const std::int64_t expected =
                    slot_start + (slot - at.slot()) * now.slot_samples + sent.start;
                const double delay = static_cast<double>(seen.index - expected) + seen.delay;
                if (sent.tx % (1 << periodic_pilot::sender_bits) == seen.label.tx &&
                    (seen.spoilt || std::abs(delay) > now.delay_margin) &&
                    2 * std::abs(delay) < now.slot_samples)
                    found.push_back({ sent.tx, slot, delay });
            }
        }
    }
}

} // namespace gr::tddcal
