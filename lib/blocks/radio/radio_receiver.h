// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "aligning_block.h"

namespace gr::tddcal {

/*!
 * All that an AP receives on a radio, in one thread.
 *
 * It does the work of a slot_aligner and of an ap_demodulator, or in a narrowband plan of a
 * channel_estimator and a phase_extractor, and has their ports. The output may be left unconnected.
 */
class TDDCAL_API radio_receiver : public aligning_block
{
public:
    using sptr = std::shared_ptr<radio_receiver>;

    static sptr make(plan::sptr plan, int ap, radio_clock::sptr clock, bool mute_unlocked);

    //! Pilots that were silent, not finite, or far from their expected strength.
    virtual std::uint64_t rejected_pilots() const = 0;

protected:
    using aligning_block::aligning_block;
};

} // namespace gr::tddcal
