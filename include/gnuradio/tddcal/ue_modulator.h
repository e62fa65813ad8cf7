// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * All that a wideband UE sends: its SRS and its uplink symbols, on the network's carrier.
 *
 * The input is its resource grid, subcarrier by subcarrier and symbol by symbol, at a mean power of
 * up to 1. The output is whole slots. Port `lock` takes its `ue_demodulator`'s, and the UE is
 * silent until that has locked. It takes no data until it has also been served. Port `sent` tells
 * which data went into which slot. A tag `tdd_send_slot` (uint64) holds the data from there on
 * until that slot; if it has passed, the data is dropped up to the next such tag. Among more UEs
 * than antennas, it sends data only in answer to a slot in which it was served. A tag
 * `tdd_power_db` (double, 0 or less) on a slot's first element sets the power of all that it sends
 * from then on. On a radio, `tdd_silent` (bool) there stops it from sending at all, or lets it
 * again.
 */
class TDDCAL_API ue_modulator : public plan_block
{
public:
    using sptr = std::shared_ptr<ue_modulator>;

    /*!
     * \param plan a wideband plan
     * \param ue which UE this is, from 0
     * \param clock the radio's, to run in real time; null runs in lockstep
     * \param wait_for_data in lockstep, each slot waits until the data fills it; otherwise it takes
     *        the whole symbols that are there, and the rest is silent
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     */
    static sptr make(plan::sptr plan,
                     int ue,
                     radio_clock::sptr clock = nullptr,
                     bool wait_for_data = true,
                     double timeout = 10);

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
