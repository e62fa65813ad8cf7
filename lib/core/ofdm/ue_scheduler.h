// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "products.h"

namespace gr::tddcal {

/*!
 * A proportional-fair scheduler with greedy user selection, which grants each slot to some UEs.
 *
 * It adds one UE after another, for as long as that raises the sum of the rates that MMSE beams
 * would give, each against that UE's mean of late. So UEs whose channels are alike alternate.
 */
class ue_scheduler
{
public:
    enum class demand {
        idle,  //!< it has a grant only after `longest_wait` slots, or while none is busy
        busy,  //!< it has data
        always //!< it is in every slot
    };
    struct candidate {
        int ue;
        demand wants;
        double error; //!< the variance of its channels' error
    };
    struct grant {
        int ue;
        //! How its SINRs compare from one grant to another. Each may be off by a steady amount.
        float downlink_db, uplink_db;
    };

    ue_scheduler(int ues, int longest_wait);

    /*!
     * Call it once for each slot.
     *
     * \param channels a row for each candidate x antennas, at noise power 1
     * \param power of all those antennas together
     * \param spare whether a further beam takes an antenna and its share of the power
     */
    std::vector<grant> choose(const std::vector<candidate>& candidates,
                              const band_matrix& channels,
                              double power,
                              bool spare);

private:
    const int d_longest_wait;
    std::vector<double> d_rates; //!< [UE], the mean over the last slots
    std::vector<int> d_waited;   //!< [UE], slots since its last grant
};

} // namespace gr::tddcal
