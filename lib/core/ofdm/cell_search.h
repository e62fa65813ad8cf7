// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/periodic_pilot.h"
#include "core/sample_buffer.h"
#include "downlink_receiver.h"

namespace gr::tddcal {

struct labelled_pilot {
    int tx;
    double power; //!< of a sample, in the part that repeats
};

//! The periodic pilot of this slot that begins at `start`, if its label can be read.
std::optional<labelled_pilot>
labelled_pilot_at(const periodic_pilot& form, const gr_complex* start, std::int64_t slot);

//! Where the APs' calibration pilots lie in a slot, for a UE, which does not know their schedule.
class cell_search
{
public:
    //! It needs the samples of so many slots.
    static constexpr int history_slots = 3;

    //! `plan` is the UE's own, and must outlive this.
    cell_search(const plan& plan, int ue);

    /*!
     * The place of a pilot that starts at this index, or nothing while that is in doubt.
     *
     * Its label names the slot, but not the place. Only the right one puts the UEs' pilots of the
     * slot before where they belong.
     */
    std::optional<int> place_of(sample_buffer& samples, std::int64_t index, std::int64_t slot);

    //! The periodic pilots that a slot's samples hold, by their labels. Plain ones have none, so
    //! this then gives every sequence at every place.
    std::vector<pilot> pilots_in(const gr_complex* samples, std::int64_t slot) const;

private:
    std::vector<pilot> plain_candidates() const;

    const plan& d_plan;
    const std::vector<int>& d_places;
    const int d_slot_samples;
    const std::optional<periodic_pilot> d_form;
    downlink_receiver d_receiver;
    std::optional<std::int64_t> d_tried; //!< the last slot
    std::optional<std::int64_t> d_found; //!< the index at which some slot seemed to start
};

} // namespace gr::tddcal
