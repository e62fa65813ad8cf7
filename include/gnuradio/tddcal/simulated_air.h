// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/air_config.h>
#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * The oscillators, channels and noise between APs and UEs.
 *
 * Inputs and outputs 0 to L - 1 are the APs (vectors of antennas), and L is the UEs (a vector of
 * UEs). An AP hears zeros while it sends, and outside the listening periods of its plan. The
 * optional output L + 1 is for the phase monitor alone: the true phase of each AP (float vector).
 */
class TDDCAL_API simulated_air : public plan_block
{
public:
    using sptr = std::shared_ptr<simulated_air>;

    static sptr make(plan::sptr plan, const air_config& config);

    //! Gives all free-running oscillators this phase noise at 100 kHz, from the next slot on.
    virtual void set_s100(double dbc_hz) = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
