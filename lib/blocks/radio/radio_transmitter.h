// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst_block.h"

namespace gr::tddcal {

/*!
 * All that a narrowband AP sends on a radio, in one thread and a slot at a time.
 *
 * It does the work of a framer, a gain_probe, a precoder, a phase_corrector, a pilot_inserter and
 * a burst_former, and has their message ports. Waking a thread costs more than the work of each.
 */
class TDDCAL_API radio_transmitter : public burst_block
{
public:
    using sptr = std::shared_ptr<radio_transmitter>;

    static sptr
    make(plan::sptr plan, int ap, radio_clock::sptr clock, bool probe, bool mute_unlocked);

    //! Slots that were corrected from an older message than the latency allows.
    virtual std::uint64_t late_slots() const = 0;

protected:
    using burst_block::burst_block;
};

} // namespace gr::tddcal
