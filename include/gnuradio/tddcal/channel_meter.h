// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Gives the channels from every UE to every antenna, with phases that hold between the APs.
 *
 * Ports `estimates` and `measurements` take every AP's, and `corrections` the tracker's. For each
 * period, port `csi` gives a dict: `slot` (uint64); `csi`, a c32vector of
 * [UE][AP][antenna][subcarrier], in units in which the noise on a subcarrier has power 1; the
 * u8vector `heard`, for each UE; and with an entry for each AP the u8vector `locked`, the
 * f64vectors `variance` (of each of its values) and `phase_variance` (rad^2, against another AP),
 * the s32vector `epoch`, which rises when it has locked again on another constant phase, and the
 * f64vector `gain`, its receive gain in dB if it controls that, and otherwise NaN.
 *
 * A UE's own oscillator and clock rotate all its channels alike. That is taken out, by keeping
 * its channels as near as can be to those of the periods before.
 */
class TDDCAL_API channel_meter : public plan_block
{
public:
    using sptr = std::shared_ptr<channel_meter>;

    /*!
     * \param plan a wideband plan
     * \param lockstep each period waits for all APs; otherwise one that is two late is left out.
     *        Unset, it is on unless the plan's blocks run on radios.
     */
    static sptr make(plan::sptr plan, std::optional<bool> lockstep = std::nullopt);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
