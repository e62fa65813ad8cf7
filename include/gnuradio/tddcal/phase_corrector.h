// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Rotates an AP's downlink by its correction, sample by sample.
 *
 * Items are vectors of antennas. Port `corrections` takes the tracker's messages. In lockstep each
 * slot waits for its own, and ends the flowgraph with an error after `timeout` seconds. In real
 * time it predicts from the newest, and lock ends when the predicted error has grown too high.
 *
 * Port `applied` gives a dict for each slot: `slot` (uint64), `ap` (long), `phase` and `variance`
 * at the demodulation pilot, `frequency` (doubles), `locked` (bool), and `beam` (c32vector), which
 * is its input at that pilot's first sample.
 */
class TDDCAL_API phase_corrector : public plan_block
{
public:
    using sptr = std::shared_ptr<phase_corrector>;

    static sptr make(plan::sptr plan,
                     int ap,
                     bool lockstep = true,
                     bool mute_unlocked = false,
                     double timeout = 10);

    //! Slots that were corrected from an older message than the latency allows.
    virtual std::uint64_t late_slots() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
