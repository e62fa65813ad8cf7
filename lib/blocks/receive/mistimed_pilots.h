// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/pilot_search.h"
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! Finds pilots in a stream of slots that are far from where the plan has them, or that such a
//! one covers in part.
class mistimed_pilots
{
public:
    struct sighting {
        int tx;
        std::int64_t slot;
        double delay; //!< samples
    };

    //! A radio that does not know the schedule gives the `places` at which any pilot may start.
    mistimed_pilots(const periodic_pilot& form, int slot_samples, std::vector<int> places = {})
        : d_form(form), d_search(form, slot_samples), d_places(std::move(places))
    {
    }

    //! Has it search from now on, for some slots.
    void search_for(int slots) { d_slots_left = slots; }

    //! Takes the next items of one slot, which are `width` wide. Adds to `found`.
    void take(const slot_cursor& at, const gr_complex* in, int width, int items);

    std::vector<sighting> found;

private:
    periodic_pilot d_form;
    pilot_search d_search;
    std::vector<int> d_places;
    std::int64_t d_index = 0; //!< of the next item
    int d_slots_left = 0;
    bool d_searching = false;
};

} // namespace gr::tddcal
