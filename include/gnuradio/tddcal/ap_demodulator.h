// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * All that a wideband AP receives: soundings, uplink symbols and calibration pilots.
 *
 * The input is whole slots, in vectors of antennas. Port `corrections` takes the tracker's, by
 * which the carrier's offset comes out before the FFT. `measurements` go to the tracker,
 * `estimates` to the `joint_precoder`, and `uplink` to the `joint_combiner`.
 */
class TDDCAL_API ap_demodulator : public plan_block
{
public:
    using sptr = std::shared_ptr<ap_demodulator>;

    /*!
     * \param plan a wideband plan
     * \param ap which AP this is, from 0
     * \param lockstep each slot waits for its correction; otherwise it takes the newest.
     *        Unset, it is on unless the plan's blocks run on radios.
     * \param mute_unlocked report no UE as heard while this AP is not locked
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     std::optional<bool> lockstep = std::nullopt,
                     bool mute_unlocked = true,
                     double timeout = 10);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
