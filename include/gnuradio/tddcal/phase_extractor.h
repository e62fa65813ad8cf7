// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Measures the calibration pilots in what an AP received.
 *
 * Items are vectors of antennas. Port `measurements` gives one dict for every slot, as soon as the
 * slot's last pilot has passed: `slot` (uint64), `rx` (long), and with one entry for each usable
 * pilot `tx` (s32vector) and the f64vectors `time` (of the pilot's centre, in samples from the
 * start of the slot), `phase`, `variance`, `frequency` (rad/sample), `frequency_variance` (infinite
 * for a pilot too short to tell) and `delay` (samples). In a sounding slot, `sounding` (c32vector,
 * samples x antennas) is what the AP heard.
 *
 * With periodic pilots, `phase` and `delay` are those of the strongest path, `response` (c32vector,
 * pilots x tones from the lowest) is each pilot's gain at each tone, and `noise` (f64vector) the
 * variance of those. `astray_tx` and `astray_delay` name pilots that came beyond their margins.
 */
class TDDCAL_API phase_extractor : public plan_block
{
public:
    using sptr = std::shared_ptr<phase_extractor>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0
     */
    static sptr make(plan::sptr plan, int ap);

    //! Pilots that were silent, not finite, or far from their expected strength.
    virtual std::uint64_t rejected_pilots() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
