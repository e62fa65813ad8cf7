// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * The central node of a wideband downlink: MMSE beams over all APs' antennas, on each subcarrier.
 *
 * Input k is UE k's resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power
 * of up to 1. A slot takes a UE's data only if the APs hear that UE. A tag `tdd_send_slot`
 * (uint64) holds the data from there on until that slot; if it has passed, the data is dropped up
 * to the next such tag. Output l is for AP l's
 * `ap_modulator`: each slot's pilots and data, [symbol][antenna][subcarrier], tagged `tdd_slot`,
 * `tdd_ap` and `tdd_grid_length`.
 *
 * It serves all those UEs in every slot, unless they are more than the antennas or their grids come
 * from a `packet_link`. Then it chooses some for each slot, and takes only their data.
 *
 * Port `estimates` takes every `ap_demodulator`'s, and `corrections` the tracker's. An AP whose
 * estimates are late is left out of the beams, so that the others' nulls hold. Port `sent` tells
 * which data went into which slot, and `ripple` what it has learnt of each antenna's chains from
 * the calibration pilots: transmit over receive, on each subcarrier.
 */
class TDDCAL_API joint_precoder : public plan_block
{
public:
    using sptr = std::shared_ptr<joint_precoder>;

    /*!
     * \param plan a wideband plan
     * \param lockstep each slot waits for all its feedback; otherwise it leaves as soon as the
     *        estimates are in.
     *        Unset, it is on unless the plan's blocks run on radios.
     * \param wait_for_data in lockstep, each slot also waits until the UEs' data fills it;
     *        otherwise it takes the whole symbols that are there, and the rest is silent
     * \param mute_unlocked leave out the APs that are not locked, too
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     */
    static sptr make(plan::sptr plan,
                     std::optional<bool> lockstep = std::nullopt,
                     bool wait_for_data = true,
                     bool mute_unlocked = true,
                     double timeout = 10);

    //! The APs that sent the newest slot.
    virtual std::vector<int> serving_aps() const = 0;

    //! The UEs that the newest slot served, or that only wait for their next grant.
    virtual std::vector<int> served_ues() const = 0;

    //! Elements that were dropped because their `tdd_send_slot` had passed.
    virtual std::uint64_t late_elements() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
