// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Replaces an AP's data with the pattern that the gain meter measures.
 *
 * Items are vectors of UEs, between the framer and the precoder. In each slot every AP sends the
 * first UE a tone alone, then all do together, then none does.
 */
class TDDCAL_API gain_probe : public plan_block
{
public:
    using sptr = std::shared_ptr<gain_probe>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     */
    static sptr make(plan::sptr plan, int ap);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
