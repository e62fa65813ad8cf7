// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/pilots/comb_receiver.h"
#include "ripple_learner.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! Now and then measures the calibration pilots at each of an AP's antennas, for a ripple_learner.
class chain_reader
{
public:
    chain_reader(const plan& plan, int ap);

    //! Takes the next items of one slot, which are vectors of antennas.
    void take(const slot_cursor& at, const gr_complex* in, int items);

    //! What has been measured since the last call.
    std::vector<chain_responses> take_responses() { return std::exchange(d_responses, {}); }

private:
    //! One antenna's part of the window, from the start of a pilot's margin on.
    const gr_complex* samples_of(const slot_cursor& at, const pilot& sent, int antenna);
    void follow_label(const slot_cursor& at, const pilot& sent);
    void measure(const slot_cursor& at, const pilot& sent);

    const int d_ap;
    const std::optional<periodic_pilot> d_form;
    std::vector<comb_receiver> d_combs; //!< [antenna]
    std::vector<gr_complex> d_window, d_samples;
    std::vector<chain_responses> d_responses;
};

} // namespace gr::tddcal
