// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Writes an AP's calibration pilots into its framed stream.
 *
 * Items are vectors of antennas. Place it after the phase corrector: pilots go out uncorrected.
 */
class TDDCAL_API pilot_inserter : public plan_block
{
public:
    using sptr = std::shared_ptr<pilot_inserter>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     */
    static sptr make(plan::sptr plan, int ap);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
