// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/periodic_pilot.h"
#include "core/sample_buffer.h"
#include "downlink_receiver.h"

namespace gr::tddcal {

//! Where the APs' calibration pilots lie in a slot, for a UE that is not told their schedule.
class cell_search
{
public:
    //! It needs the samples of so many slots.
    static constexpr int history_slots = 3;

    cell_search(const plan& plan, int ue);

    /*!
     * The place of a pilot that starts at this index, or nothing while that is in doubt.
     *
     * Its label names the slot, but not the place. Only the right one puts the UEs' pilots of the
     * slot before where they belong.
     */
    std::optional<int> place_of(sample_buffer& samples, std::int64_t index, std::int64_t slot);

    //! Those that a slot's samples hold; they have no sequence and no beam.
    std::vector<pilot> pilots_in(const gr_complex* samples, std::int64_t slot) const;

private:
    const std::vector<int> d_places;
    const int d_slot_samples;
    const periodic_pilot d_form;
    const slot_symbols d_symbols;
    downlink_receiver d_receiver;
    std::optional<std::int64_t> d_tried; //!< the last slot
    std::optional<std::int64_t> d_found; //!< the index at which some slot seemed to start
};

} // namespace gr::tddcal
