// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/receive/stray_finder.h"
#include "core/ofdm/cell_search.h"
#include "core/ofdm/spur_canceller.h"
#include "core/ofdm/timing_advance.h"
#include "core/pilots/beacon_finder.h"
#include "core/pilots/mean_delay.h"
#include "core/tracking/corrections.h"
#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

#include <functional>

namespace gr::tddcal {

//! The work of a slot_aligner: finds the slots in what a radio receives, and cuts them out.
class slot_finder
{
public:
    slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock);

    //! AP 0 need not listen first for a network that already runs.
    void found_at_once() { d_founds_at_once = true; }

    //! A wideband UE that knows its number finds its own timing advance, and needs no schedule.
    void act_as_ue(int ue);

    enum class stamp_result { expected, gap, jump };
    //! Says when the next item was received.
    stamp_result restamp(device_time time);
    //! The radio makes this share more samples than the plan's rate says, while its stamps are
    //! true.
    void set_rate_error(double share) { d_rate_error = share; }
    //! Makes up for some of the samples that were lost. False if none are owed.
    bool fill_gap();
    //! Takes the next items. No gap may be open.
    void take(const gr_complex* in, int count);

    //! How many items pass_on() can give, within one slot.
    int ready_items() const;
    //! `written` is called before the clock moves on, and so before a slot can fall due.
    void pass_on(gr_complex* out, int count, const std::function<void()>& written = {});
    //! Of the next item that it passes on; empty until it has found the slots.
    const std::optional<slot_cursor>& position() const { return d_at; }
    bool owes_gap() const { return d_gap > 0; }

    void steer(const corrections& all);

private:
    void begin(device_time time);
    device_time index_of(device_time time) const;
    device_time time_of(device_time index) const;
    std::optional<beacon_finder::sighting> search(const gr_complex* in, int count);
    void look_for_slots(const gr_complex* in, int count);
    std::optional<int> place_of(const beacon_finder::sighting& seen);
    void start_at(std::int64_t slot, device_time time);
    void place_slot();
    void forget_spurs();
    void steer_clock(std::int64_t slot, double error);
    device_time read_position() const;
    void follow_pilots(const gr_complex* items, int count);
    void follow_advance();
    std::optional<double> delay_of(const pilot& sent);
    std::optional<mean_delay::estimate> delay_of(const std::vector<pilot>& pilots);
    std::optional<mean_delay::estimate> mean_delay_of(const std::vector<pilot>& pilots);

    const plan::sptr d_plan;
    const int d_ap, d_width;
    const radio_clock::sptr d_clock;

    std::optional<sample_buffer> d_samples; //!< by index
    std::int64_t d_next = 0;                //!< the index of the next input item
    device_time d_stamp{ 0, 0 };            //!< the latest; its item has the index `whole`
    double d_rate_error = 0;
    bool d_founds_at_once = false;
    std::int64_t d_gap = 0, d_listening_since = 0;
    const std::optional<periodic_pilot> d_periodic;
    std::optional<beacon_finder> d_beacons;
    std::optional<pilot_search> d_search;
    std::optional<stray_finder> d_strays;  //!< a UE's
    std::optional<spur_canceller> d_spurs; //!< in what it searches and follows, if wideband

    std::optional<slot_cursor> d_at;
    device_time d_start{ 0, 0 }; //!< the index at which the present slot starts
    double d_drift = 0, d_mean_error = 0;
    std::vector<gr_complex> d_heard;
    std::optional<mean_delay> d_mean_delay; //!< a wideband UE's
    std::unique_ptr<timing_advance> d_advance;
    std::unique_ptr<cell_search> d_cell; //!< of a UE that is not told the schedule
};

} // namespace gr::tddcal
