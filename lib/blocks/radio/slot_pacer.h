// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! Where a block that makes a radio's slots begins, at first and whenever their count starts anew.
class slot_pacer
{
public:
    //! With no clock, the slots begin at the plan's first.
    explicit slot_pacer(radio_clock::sptr clock) : d_clock(std::move(clock)) {}

    //! It waits briefly for the radio, and is empty while that has not found the slots.
    std::optional<slot_cursor> begin(const plan::sptr& plan)
    {
        if (!d_clock)
            return slot_cursor(plan, plan->first_slot);
        d_recounts = d_clock->recounts();
        const auto first = d_clock->wait_for_first_slot();
        if (first && d_recounts > 0)
            plan->recount(*first);
        return first ? std::optional(slot_cursor(plan, *first)) : std::nullopt;
    }

    //! Whether the count has started anew since begin().
    bool is_outdated() const { return d_clock && d_clock->recounts() != d_recounts; }

private:
    const radio_clock::sptr d_clock;
    int d_recounts = 0;
};

} // namespace gr::tddcal
