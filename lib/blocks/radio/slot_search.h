// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/cell_search.h"
#include "core/ofdm/spur_canceller.h"
#include "core/pilots/beacon_finder.h"
#include "core/pilots/pilot_search.h"

namespace gr::tddcal {

//! A pilot carries the lowest 32 bits of its slot's number. This is the number nearest to `near`,
//! or without that the first from the plan's first slot on.
std::int64_t whole_slot(const plan& plan, std::int64_t carried, std::optional<std::int64_t> near);

//! Where in a slot an AP's calibration pilot starts, if it sends one there.
std::optional<int> pilot_start(const slot_plan& slot, int tx);

//! Frame acquisition: finds a slot's start and number from any AP's pilots.
class slot_search
{
public:
    struct found {
        std::int64_t slot;
        std::int64_t index; //!< it starts at `index + delay`
        double delay;
    };

    //! `ap` may be `the_ue`, and `ue` is then a wideband one's number, if it knows that.
    slot_search(plan::sptr plan, int ap, std::optional<int> ue);

    //! The next item has this index.
    void restart(std::int64_t index);

    //! Searches the newest `count` items of the samples, which must hold `history_slots()`.
    //! `near` is the tracker's newest slot, and `in_force` the plan to go by if the radio has one.
    std::optional<found> take(const gr_complex* in,
                              int count,
                              sample_buffer& samples,
                              std::optional<std::int64_t> near,
                              const plan* in_force);

    int history_slots() const { return d_cell ? cell_search::history_slots : 1; }

    //! The index of the newest pilot, even if that could not be placed.
    std::optional<std::int64_t> newest_pilot() const { return d_newest_pilot; }

private:
    std::optional<beacon_finder::sighting> sight(const gr_complex* in, int count);

    const plan::sptr d_plan;
    const int d_ap;
    std::optional<beacon_finder> d_beacons; //!< for plain pilots
    std::optional<pilot_search> d_pilots;   //!< for periodic ones
    std::optional<spur_canceller> d_spurs;
    std::unique_ptr<cell_search> d_cell; //!< a wideband UE's
    std::optional<std::int64_t> d_newest_pilot;
};

} // namespace gr::tddcal
