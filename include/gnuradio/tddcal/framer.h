// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Lays a data stream out in one AP's slots, with the demodulation pilot.
 *
 * Items are vectors of streams, by default one for each UE. Give every AP's framer the same
 * data: each item has one place in time, and is sent by all APs whose downlink covers it. Tags on
 * the data move with it. When the data ends, the last slot is filled with zeros.
 */
class TDDCAL_API framer : public plan_block
{
public:
    using sptr = std::shared_ptr<framer>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     * \param streams samples in an item; 0 for one for each UE
     * \param tags mark each slot with `tdd_slot` (uint64), and each period with `tdd_period`
     *        (symbol)
     * \param clock the radio's, to hold each slot back until it is due; null does not wait
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     int streams = 0,
                     bool tags = true,
                     radio_clock::sptr clock = nullptr);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
