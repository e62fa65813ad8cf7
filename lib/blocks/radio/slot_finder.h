// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/beacon_finder.h"
#include "core/tracking/corrections.h"
#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The work of a slot_aligner: finds the slots in what a radio receives, and cuts them out.
class slot_finder
{
public:
    slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock);

    enum class stamp_result { expected, gap, jump };
    //! Says when the next item was received.
    stamp_result restamp(device_time time);
    //! Makes up for some of the samples that were lost. False if none are owed.
    bool fill_gap();
    //! Takes the next items. No gap may be open.
    void take(const gr_complex* in, int count);

    //! How many items pass_on() can give, within one slot.
    int ready_items() const;
    void pass_on(gr_complex* out, int count);
    //! Of the next item that it passes on; empty until it has found the slots.
    const std::optional<slot_cursor>& position() const { return d_at; }
    bool owes_gap() const { return d_gap > 0; }

    void steer(const corrections& all);

private:
    void begin(std::int64_t time);
    void look_for_slots(const gr_complex* in, int count);
    void start_at(std::int64_t slot, std::int64_t whole, double offset);
    void place_slot();
    device_time read_position() const;
    void follow_pilots();

    const plan::sptr d_plan;
    const int d_ap, d_width;
    const radio_clock::sptr d_clock;

    std::optional<sample_buffer> d_samples; //!< by the radio's time
    std::int64_t d_next = 0;                //!< the time of the next input item
    std::int64_t d_gap = 0, d_listening_since = 0;
    beacon_finder d_beacons;

    std::optional<slot_cursor> d_at;
    device_time d_start{ 0, 0 };
    double d_drift = 0;
    std::vector<gr_complex> d_heard;
};

} // namespace gr::tddcal
