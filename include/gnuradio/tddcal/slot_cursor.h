// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

//! A place in the slots, under whichever plan is in force there.
class slot_cursor
{
public:
    slot_cursor(tddcal::plan::sptr first_plan, std::int64_t slot) : d_first(std::move(first_plan))
    {
        enter(slot);
    }

    std::int64_t slot() const { return d_slot; }
    int sample() const { return d_sample; }
    int left_in_slot() const { return d_first->slot_samples - d_sample; }
    const tddcal::plan& plan() const { return d_replacement ? *d_replacement : *d_first; }
    const slot_plan& periods() const { return *d_periods; }

    //! Moves on, at most to the start of the next slot.
    void advance(int samples)
    {
        d_sample += samples;
        if (d_sample == d_first->slot_samples)
            enter(d_slot + 1);
    }

    void next_slot() { advance(left_in_slot()); }

private:
    void enter(std::int64_t slot)
    {
        d_slot = slot;
        d_sample = 0;
        d_replacement = d_first->replacement(slot);
        d_periods = &plan().slot(slot);
    }

    tddcal::plan::sptr d_first, d_replacement;
    const slot_plan* d_periods;
    std::int64_t d_slot;
    int d_sample;
};

} // namespace gr::tddcal
