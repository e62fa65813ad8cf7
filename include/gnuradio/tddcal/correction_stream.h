// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Turns each message on port `corrections` into one float vector of APs on each output.
 *
 * The outputs are the predicted error in degrees, the carrier offset against AP 0 in Hz, and 1 or
 * 0 for lock. If they are not read, the oldest beyond `queue_limit` are dropped and counted.
 */
class TDDCAL_API correction_stream : public plan_block
{
public:
    using sptr = std::shared_ptr<correction_stream>;

    /*!
     * \param plan the network's plan
     */
    static sptr make(plan::sptr plan);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
