// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/pilot_search.h"
#include <gnuradio/tddcal/cell_status.h>
#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! Every AP's labelled pilot comes within so many slots.
int label_cycle(const plan& plan);

/*!
 * An AP's watch for others that have its `cell_id`, but are not of its network.
 *
 * It listens before it talks. If it hears a pilot with its own index, it stays silent until that
 * has gone. At first it objects: it sends a few of its pilots a fixed number of slots late, where
 * the other network is quiet. Once it sends, it searches a few slots in each round for such
 * objections, and for pilots with any other count of the slots.
 */
class cell_watch
{
public:
    //! Another AP's pilot, wherever it came.
    struct sighting {
        pilot_label label;
        std::int64_t slot; //!< this AP's
        double sample;     //!< at which it starts, from that slot's start
    };

    //! One that has just searched for the slots in vain `has_listened`.
    cell_watch(const plan& plan, const periodic_pilot& form, int ap, bool has_listened);

    //! Takes the next items of one slot, which are vectors of antennas.
    std::optional<sighting> take(const slot_cursor& at, const gr_complex* in, int items);

    bool is_refused() const { return is_within(d_twin_heard, d_twin_patience); }
    radio_clock::access allowed() const;
    void describe(cell_status& status) const;

    //! The samples from a slot's start to the objection that its pilot makes, if it makes one.
    static std::optional<int> objection_place(const slot_cursor& at, int ap, int pilot_samples);

private:
    bool is_within(std::optional<std::int64_t> then, int slots) const
    {
        return then && d_slots - *then < slots;
    }

    bool is_silent() const { return d_slots < d_listens_until || is_refused(); }
    bool names_near(const pilot_label& label, std::int64_t slot) const;

    const periodic_pilot d_form;
    const int d_ap, d_listens_until, d_twin_patience, d_objecting_slots;
    pilot_search d_search;
    bool d_searching = false, d_has_heard_objection = false;
    std::int64_t d_slots = 0; //!< that it has taken
    std::int64_t d_refused_at = 0;
    std::optional<std::int64_t> d_twin_heard, d_other_count_heard;
};

} // namespace gr::tddcal
