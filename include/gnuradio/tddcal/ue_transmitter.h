// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Lays the UEs' uplink data out in slots, with their pilots.
 *
 * Items are vectors of UEs. Tags on the data move with it. When the data ends, the last slot is
 * filled with zeros.
 */
class TDDCAL_API ue_transmitter : public plan_block
{
public:
    using sptr = std::shared_ptr<ue_transmitter>;

    /*!
     * \param plan the network's plan
     * \param clock the radio's, to hold each slot back until it is due; null does not wait
     */
    static sptr make(plan::sptr plan, radio_clock::sptr clock = nullptr);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
