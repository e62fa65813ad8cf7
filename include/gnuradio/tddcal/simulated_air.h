// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/air_config.h>
#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * The oscillators, channels, radios and noise between APs and UEs, in lockstep.
 *
 * Inputs and outputs 0 to L - 1 are the APs (vectors of antennas), and L is the UEs (a vector of
 * UEs). The optional output L + 1 is for the phase monitor alone: the true phase of each AP (float
 * vector), with a tag `tdd_radiated` at each demodulation pilot.
 *
 * Without front ends, all share one clock, and an AP hears zeros while it sends and outside the
 * listening periods of its plan. With them, each port's slots pass through a burst former, a radio
 * and a slot aligner, and are zeros until that has found the slots. Port `corrections` must then
 * get the tracker's messages, which steer those. A wideband AP may hear zeros for the middle of
 * its own bursts.
 */
class TDDCAL_API simulated_air : public plan_block
{
public:
    using sptr = std::shared_ptr<simulated_air>;

    /*!
     * \param plan the network's plan
     * \param config what is true; C++ only, as Python takes it from the plan's scenario
     * \param ue_ports each UE has ports of its own, from L on, and the true phases come after those
     * \param slots it ends after this many, or with 0 when an input does
     */
    static sptr
    make(plan::sptr plan, const air_config& config, bool ue_ports = false, std::int64_t slots = 0);

    /*!
     * Changes the APs' free-running oscillators, from the next slot on.
     *
     * \param dbc_hz their phase noise at 100 kHz, dBc/Hz
     */
    virtual void set_s100(double dbc_hz) = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
