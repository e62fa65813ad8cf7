// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/arrivals.h>
#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Turns the measurements of all APs into corrections, with the plan's tracker. One for a network.
 *
 * Port `measurements` takes the messages of every phase extractor. In lockstep a slot is closed
 * when all APs have reported it. In real time it is also closed once half of them are two slots
 * further, or all have reported that were keeping up. Late measurements join the next update.
 *
 * For each closed slot, port `corrections` gives a dict: `slot` (uint64), and with one entry for
 * each AP the f64vectors `phase` and `variance` (of the error against the other APs), both at the
 * demodulation pilot of slot `slot + latency`, `frequency` (rad/sample), the rates `phase_noise`,
 * `frequency_variance` and `wander` at which the variance grows, and the u8vector `locked`.
 * Where the plan measures delays, `timing` is how many samples late each AP's clock ran in `slot`,
 * if the u8vector `timed` says so. With periodic pilots, `front_end_delay` is how many samples each
 * AP's front end delays beyond its bursts' advance.
 */
class TDDCAL_API tracker : public plan_block
{
public:
    using sptr = std::shared_ptr<tracker>;

    /*!
     * \param plan the network's plan
     * \param lockstep each slot waits for all APs; otherwise it runs in real time.
     *        Unset, it is on unless the plan's blocks run on radios.
     */
    static sptr make(plan::sptr plan, std::optional<bool> lockstep = std::nullopt);

    /*!
     * Switches calibration on or off.
     *
     * \param enabled if not, it keeps tracking, but sends corrections of zero
     */
    virtual void set_enabled(bool enabled) = 0;

    //! Measurements that the filter refused as outliers.
    virtual std::uint64_t outliers() const = 0;

    //! For each AP, how its reports have arrived.
    virtual std::vector<tddcal::arrivals> arrivals() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
