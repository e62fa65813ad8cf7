// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * A channel_estimator, a phase_extractor and a deframer in one thread, as an access_point has them.
 *
 * It has their ports and gives their results. The deframer's output may be left unconnected.
 */
class TDDCAL_API slot_receiver : public plan_block
{
public:
    using sptr = std::shared_ptr<slot_receiver>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     * \param tags mark the first item from each slot with `tdd_slot`
     */
    static sptr make(plan::sptr plan, int ap, bool tags = true);

    //! Pilots that were silent, not finite, or far from their expected strength.
    virtual std::uint64_t rejected_pilots() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
