// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The work of a burst_former.
class TDDCAL_API burst_cutter
{
public:
    struct burst {
        device_time start{ 0, 0 };
        std::vector<gr_complex> samples; //!< none if its time had already passed
        double slack = 0; //!< samples from the radio's time, as far as known, to its start
    };

    burst_cutter(const plan& plan, int ap, radio_clock::sptr clock, burst_settings settings);

    //! Takes items up to the end of a period at most, and returns how many. If they complete a
    //! burst, `done` is set.
    int take(const slot_cursor& at, const gr_complex* in, int items, std::optional<burst>& done);

    //! In items.
    int longest_burst() const { return static_cast<int>(d_gathered.size()) / d_width; }

    //! Takes back a burst's memory, for the next.
    void recycle(std::vector<gr_complex> samples) { d_spare = std::move(samples); }

    //! What follows belongs to the clock's present count of the slots.
    void clear();

private:
    bool sends(period_kind kind) const;
    bool holds_back(const slot_cursor& at) const;
    int guard_before(const slot_cursor& at, int sample) const;
    std::optional<burst> end_burst(const slot_cursor& at, int end);
    std::optional<burst> objection(const slot_cursor& at, int end);
    burst form(const slot_cursor& at, int end);
    void gather(const gr_complex* in, int items);
    gr_complex* gathered(int item) { return &d_gathered[(d_margin + item) * d_width]; }

    const int d_ap, d_width;
    const bool d_trims_start;
    const burst_settings d_settings;
    int d_switching = 0; //!< the part of a guard that no padding takes
    const radio_clock::sptr d_clock;
    int d_recounts;   //!< the clock's, for which the slots were made
    int d_margin = 0; //!< items for zeros, at either end of those that are gathered
    int d_items = 0;
    std::vector<gr_complex> d_gathered, d_spare;
};

} // namespace gr::tddcal
