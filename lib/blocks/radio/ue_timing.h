// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/receive/mistimed_pilots.h"
#include "core/ofdm/cell_search.h"
#include "core/ofdm/spur_canceller.h"
#include "core/ofdm/timing_advance.h"
#include "core/pilots/mean_delay.h"
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

//! A UE's time tracking: how late it hears the APs' pilots, and a wideband one's timing advance.
class ue_timing
{
public:
    //! `ue` is a wideband UE's number, if it knows that. The clock must outlive this.
    ue_timing(plan::sptr plan, std::optional<int> ue, radio_clock& clock);

    //! Takes the next items of one slot. At its end, gives the delay of any pilots.
    std::optional<mean_delay::estimate>
    take(const slot_cursor& at, const gr_complex* items, int count);

    //! Slots since a pilot came where it belongs.
    std::int64_t slots_unheard() const { return d_unheard; }

    //! Whether one has come at all, in so many slots.
    bool has_heard_within(int slots) const { return d_unseen && *d_unseen < slots; }

private:
    void follow_advance(const slot_cursor& at);
    std::optional<double> delay_of(const slot_cursor& at, const pilot& sent);
    std::optional<mean_delay::estimate> delay_of(const slot_cursor& at,
                                                 const std::vector<pilot>& pilots);
    std::optional<mean_delay::estimate> mean_delay_of(const slot_cursor& at,
                                                      const std::vector<pilot>& pilots);

    const plan::sptr d_plan;
    radio_clock& d_clock;
    const std::optional<periodic_pilot> d_periodic;
    std::optional<mistimed_pilots> d_mistimed;
    std::vector<gr_complex> d_heard; //!< the present slot
    std::int64_t d_unheard = 0;
    std::optional<std::int64_t> d_unseen;

    // A wideband UE's
    std::optional<spur_canceller> d_spurs;
    std::optional<mean_delay> d_mean_delay;
    std::unique_ptr<timing_advance> d_advance;
    std::unique_ptr<cell_search> d_cell;
};

} // namespace gr::tddcal
