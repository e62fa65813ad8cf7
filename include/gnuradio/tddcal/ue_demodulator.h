// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * All that a wideband UE receives: it locks to the downlink's carrier, and equalises its symbols.
 *
 * The input is whole slots. Output 0 is its resource grid at gain 1, subcarrier by subcarrier and
 * symbol by symbol, with a tag `tdd_slot` where each slot starts; a slot in which it found no
 * pilots of its own is zeros. Otherwise a tag `tdd_sinr` beside it has the estimated
 * SINR of each subcarrier (float vector, not in dB). The optional output 1 is the input with the
 * carrier's offset taken out. Port `lock` is for its `ue_modulator`.
 */
class TDDCAL_API ue_demodulator : public plan_block
{
public:
    using sptr = std::shared_ptr<ue_demodulator>;

    /*!
     * \param plan a wideband plan
     * \param ue which UE this is, from 0
     */
    static sptr make(plan::sptr plan, int ue);

    //! Whether it has found the downlink's carrier.
    virtual bool locked() const = 0;

    //! How far the network's carrier lies above this UE's own, in Hz.
    virtual double offset_hz() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
