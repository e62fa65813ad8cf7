// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Scores the phases of a wideband simulation on each subcarrier, at each slot's first pilot.
 *
 * Input 0 is the air's truth. Then come each AP's grid from the precoder, and each AP's samples,
 * whose difference is the correction that the AP really made. Port `ripple` takes the precoder's,
 * and `applied` the modulators', by which an AP that was silent is scored. It ends the streams that
 * it reads when the first of them ends, so it is for runs whose data outlasts them.
 */
class TDDCAL_API band_monitor : public plan_block
{
public:
    using sptr = std::shared_ptr<band_monitor>;

    //! `true_ratios` is [AP][antenna][subcarrier]: each transmit filter over its receive filter.
    //! `true_chains` is [AP][antenna]: the same for their flat gains.
    static sptr make(plan::sptr plan,
                     std::vector<gr_complex> true_ratios,
                     std::vector<gr_complex> true_chains,
                     int warmup_slots);

    //! [subcarrier], RMS over all pairs of APs, their antennas and the slots after the warm-up,
    //! rad.
    virtual std::vector<double> error_rms() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
