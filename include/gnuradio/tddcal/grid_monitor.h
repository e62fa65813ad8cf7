// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

//! What a `grid_monitor` has measured since its warm-up.
struct grid_figures {
    std::int64_t slots = 0; //!< that were received
    double elements = 0;    //!< for data in those slots, whether or not this UE was served in them
    double bits = 0;        //!< the sum over them of log2(1 + SINR)
    double signal = 0;      //!< the energy that was sent
    std::vector<double> error;       //!< [subcarrier], the energy of received minus sent
    std::vector<gr_complex> symbols; //!< some thousand received elements, of recent slots
};

/*!
 * Measures one UE's link, downlink or uplink, from what was received.
 *
 * The input is the grid from a `ue_demodulator` or the `joint_combiner`. Port `sent` takes that of
 * the `joint_precoder` or the `ue_modulator`. SINR is measured on each subcarrier over each slot,
 * with no gain fitted. A slot in which nothing was sent counts as no bits.
 */
class TDDCAL_API grid_monitor : public plan_block
{
public:
    using sptr = std::shared_ptr<grid_monitor>;

    /*!
     * \param plan a wideband plan
     * \param ue which UE this is, from 0
     * \param uplink whether the input is its uplink
     * \param warmup_slots how many slots to leave out, from the first that is received
     */
    static sptr make(plan::sptr plan, int ue, bool uplink = false, int warmup_slots = 0);

    //! The sums since the warm-up.
    virtual grid_figures figures() const = 0;

    //! The newest slots since the last call, at most 4096, each with its bits for an element.
    virtual std::vector<std::pair<std::int64_t, double>> take_slots() = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
