// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cell_watch.h"
#include "core/ofdm/ofdm_detector.h"
#include "core/tracking/corrections.h"
#include "slot_search.h"
#include "ue_timing.h"

#include <functional>

namespace gr::tddcal {

/*!
 * The work of a slot_aligner: finds the slots in what a radio receives, and cuts them out.
 *
 * A slot_search finds them. From then on an AP is steered by the tracker, and a UE by its
 * ue_timing. A UE that no longer hears its cell's pilots searches again meanwhile, and an AP that
 * the tracker cannot join to another goes by its cell_watch. Either may then start the count anew.
 */
class slot_finder
{
public:
    //! `ue` is a wideband UE's number, with which it finds its timing advance and needs no
    //! schedule.
    slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock, std::optional<int> ue);

    //! In a simulation in lockstep no other network is on the air, and no radio starts again.
    void assume_one_start() { d_has_one_start = true; }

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
    //! How many it should take next, after which its host will have something to do.
    int wanted_items() const;
    //! The radio's time of the next item that it takes, in whole samples.
    std::int64_t next_time() const { return time_of({ d_next, 0 }).whole; }
    //! `written` is called before the clock moves on, and so before a slot can fall due.
    void pass_on(gr_complex* out, int count, const std::function<void()>& written = {});
    //! Of the next item that it passes on; empty until it has found the slots.
    const std::optional<slot_cursor>& position() const { return d_at; }
    bool owes_gap() const { return d_gap > 0; }

    //! A wideband UE ignores this.
    void steer(const corrections& all);

    cell_status cell() const;

private:
    struct slot_start {
        std::int64_t slot;
        device_time time;
    };

    //! The tracker's newest corrections.
    struct tracker_word {
        std::int64_t slot;
        std::int64_t index; //!< of the next input item, when they came
    };

    void begin(device_time time);
    device_time index_of(device_time time) const;
    device_time time_of(device_time index) const;
    device_time read_position() const;
    std::int64_t slots_since(std::int64_t index) const;
    std::optional<std::int64_t> told_slot() const;

    void begin_search();
    void look_for_slots(const gr_complex* in, int count);
    bool may_start_count() const;
    void consider_joining(const cell_watch::sighting& seen);
    void start_at(slot_start first, bool has_listened = false);
    void end_slot();
    void place_slot();
    void steer_clock(std::int64_t slot, double error);

    const plan::sptr d_plan;
    const int d_ap, d_width;
    const std::optional<int> d_ue;
    const radio_clock::sptr d_clock;
    bool d_has_one_start = false;

    std::optional<sample_buffer> d_samples; //!< by index
    std::int64_t d_next = 0;                //!< the index of the next input item
    device_time d_stamp{ 0, 0 };            //!< the latest; its item has the index `whole`
    double d_rate_error = 0;
    std::int64_t d_gap = 0;

    std::optional<slot_search> d_search;
    std::optional<ofdm_detector> d_downlink; //!< a wideband UE's, while it may have no lock
    std::int64_t d_listening_since = 0;      //!< an index
    std::optional<tracker_word> d_told;
    std::int64_t d_joined_at = 0;          //!< the index at which the tracker last had a link to it
    std::optional<slot_start> d_new_count; //!< which holds when the present slot ends

    std::optional<slot_cursor> d_at;
    device_time d_start{ 0, 0 }; //!< the index at which the present slot starts
    double d_drift = 0, d_mean_error = 0;
    std::optional<ue_timing> d_timing;
    std::optional<cell_watch> d_watch;
};

} // namespace gr::tddcal
