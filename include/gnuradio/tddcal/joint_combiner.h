// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * The central node of a wideband uplink: MMSE combining of all APs' antennas, on each subcarrier.
 *
 * Port `uplink` takes every `ap_demodulator`'s. Output k is UE k's resource grid at gain 1,
 * subcarrier by subcarrier and symbol by symbol, with a tag `tdd_slot` where each slot starts.
 * A tag `tdd_sinr` beside it has the estimated SINR of each subcarrier (float vector, not in dB).
 * In a `central_node`, a slot in which a UE has no grant is zeros, and lacks that tag.
 */
class TDDCAL_API joint_combiner : public plan_block
{
public:
    using sptr = std::shared_ptr<joint_combiner>;

    /*!
     * \param plan a wideband plan
     * \param lockstep each slot waits for all APs; otherwise one that is two slots late is left
     * out. Unset, it is on unless the plan's blocks run on radios.
     */
    static sptr make(plan::sptr plan, std::optional<bool> lockstep = std::nullopt);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
