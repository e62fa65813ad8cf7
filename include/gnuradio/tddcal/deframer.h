// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Picks the uplink data out of what an AP received.
 *
 * Items are vectors of antennas. The output has one item for each that the UEs sent, so that the
 * streams of all APs line up; those that a shifted AP could not hear are zero.
 */
class TDDCAL_API deframer : public plan_block
{
public:
    using sptr = std::shared_ptr<deframer>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     * \param tags mark the first item from each slot with `tdd_slot`
     */
    static sptr make(plan::sptr plan, int ap, bool tags = true);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
