// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Measures the downlink spectral efficiency from what the UEs received.
 *
 * Input 0 is the data that was sent and input 1 the UE receiver's output, both vectors of UEs. For
 * each sample of the frame, the part of the output that correlates with the data is signal, and the
 * rest is noise: the use-and-then-forget rate.
 */
class TDDCAL_API rate_monitor : public plan_block
{
public:
    using sptr = std::shared_ptr<rate_monitor>;

    /*!
     * \param plan the network's plan
     * \param warmup_slots how many slots the figures leave out, from the first
     */
    static sptr make(plan::sptr plan, int warmup_slots = 0);

    //! For each UE, in bit/s/Hz; 0 until two frames after the warm-up have passed.
    virtual std::vector<double> spectral_efficiency() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
