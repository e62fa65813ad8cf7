// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Lays a data stream out in one AP's slots, with the demodulation pilot.
 *
 * Items are vectors of `streams` samples (0: one for each UE). Give every AP's framer the same
 * data: each item has one place in time, and is sent by all APs whose downlink covers it. Tags on
 * the data move with it. When the data ends, the last slot is filled with zeros.
 *
 * With `tags`, `tdd_slot` (uint64) marks each slot and `tdd_period` (symbol) each period.
 * With a `clock`, each slot is held back until the radio needs it.
 */
class TDDCAL_API framer : public plan_block
{
public:
    using sptr = std::shared_ptr<framer>;

    static sptr make(plan::sptr plan,
                     int ap,
                     int streams = 0,
                     bool tags = true,
                     radio_clock::sptr clock = nullptr);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
