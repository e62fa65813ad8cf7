// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Measures the gain probe's pattern at a UE, which shows the coherent gain with no ground truth.
 *
 * The input is the UE's aligned stream.
 */
class TDDCAL_API gain_meter : public plan_block
{
public:
    using sptr = std::shared_ptr<gain_meter>;

    /*!
     * \param plan the network's plan
     */
    static sptr make(plan::sptr plan);

    //! The mean powers of each AP alone, all together, and the noise, since the last call; then
    //! the number of slots.
    virtual std::vector<double> take_powers() = 0;

    struct verdict {
        int rounds = 0; //!< of some slots each, which is short against fading
        //! The mean over rounds of the power of all APs together, against what their amplitudes
        //! alone add up to. An AP that is not heard counts with the mean amplitude of the others,
        //! unless it has only just faded away.
        double gain = 0;
        std::vector<int> missed; //!< [AP]: the rounds in which it was not heard
    };
    //! Since the last call.
    virtual verdict take_verdict() = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
