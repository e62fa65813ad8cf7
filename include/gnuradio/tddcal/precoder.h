// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Beamforms a framed stream, by conjugate, zero-forcing or joint weights as the plan says.
 *
 * Input items are vectors of UEs, output items vectors of antennas. Port `estimates` takes the
 * channel estimator's messages. In real time it rotates an older estimate on at the rate it has
 * seen, so that all APs precode for the same moment.
 *
 * Joint weights are over all APs' antennas, so `estimates` must take every AP's, and `corrections`
 * the tracker's. They leave out an AP whose estimates are four slots late.
 */
class TDDCAL_API precoder : public plan_block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     * \param lockstep each slot waits for its own estimates; otherwise it predicts from the newest.
     *        Unset, it is on unless the plan's blocks run on radios.
     * \param unit_beams beams have norm 1 exactly, whatever the receiver's gain, and not on average
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     * \param mute_unlocked joint beams leave out the APs that are not locked
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     std::optional<bool> lockstep = std::nullopt,
                     bool unit_beams = false,
                     double timeout = 10,
                     bool mute_unlocked = false);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
