// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Estimates an AP's channels from the UEs' uplink pilots, by LMMSE.
 *
 * Items are vectors of antennas. Port `estimates` gives a dict for every slot: `slot` (uint64),
 * `ap` (long) and `channel` (c32vector, UEs x antennas). A pilot that is not finite gives an
 * estimate of zero.
 */
class TDDCAL_API channel_estimator : public plan_block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     */
    static sptr make(plan::sptr plan, int ap);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
