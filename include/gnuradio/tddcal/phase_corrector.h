// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Rotates an AP's downlink by its correction, sample by sample.
 *
 * Items are vectors of antennas. Port `corrections` takes the tracker's messages. In real time,
 * lock ends when they stay away until the predicted error has grown too high.
 *
 * Port `applied` gives a dict for each slot: `slot` (uint64), `ap` (long), `phase` and `variance`
 * at the demodulation pilot, `frequency` (doubles), `locked` (bool), and `beam` (c32vector), which
 * is its input at that pilot's first sample.
 */
class TDDCAL_API phase_corrector : public plan_block
{
public:
    using sptr = std::shared_ptr<phase_corrector>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     * \param lockstep each slot waits for its own correction; otherwise it predicts from the
     * newest. Unset, it is on unless the plan's blocks run on radios. \param mute_unlocked send no
     * data while this AP is not locked \param timeout seconds to wait for feedback in lockstep,
     * before ending with an error
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     std::optional<bool> lockstep = std::nullopt,
                     bool mute_unlocked = false,
                     double timeout = 10);

    //! Slots that were corrected from an older message than the latency allows.
    virtual std::uint64_t late_slots() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
