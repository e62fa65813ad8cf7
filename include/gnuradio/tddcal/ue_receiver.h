// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Recovers the UEs' downlink data, in the order in which the framers took it.
 *
 * Items are vectors of UEs. Each UE removes the phase of the slot's demodulation pilot and, if the
 * pilot has several samples and the carriers have offsets, a frequency offset averaged over slots.
 * The output is scaled to a gain of 1 under perfect calibration.
 */
class TDDCAL_API ue_receiver : public plan_block
{
public:
    using sptr = std::shared_ptr<ue_receiver>;

    /*!
     * \param plan the network's plan
     * \param tags mark the first item from each slot with `tdd_slot`
     */
    static sptr make(plan::sptr plan, bool tags = true);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
