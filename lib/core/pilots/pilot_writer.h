// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilot_group.h"
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The work of a pilot_inserter.
class pilot_writer
{
public:
    pilot_writer(const plan& plan, int ap);

    //! Writes the AP's pilots over the next items of one slot, which are vectors of antennas.
    void write(const slot_cursor& at, gr_complex* out, int items);

    //! An AP that may be out of step keeps off the combs, where it would spoil all others.
    void set_in_step(bool in_step) { d_in_step = in_step; }

private:
    //! Fills in `d_samples`, and returns where in the slot they start.
    int shape(const slot_cursor& at, const pilot& sent);

    const int d_ap;
    std::optional<periodic_pilot> d_periodic;
    const taper d_taper; //!< of no length, unless the plan is wideband
    comb_sequences d_combs;
    bool d_in_step = true;
    std::vector<gr_complex> d_samples;
};

} // namespace gr::tddcal
