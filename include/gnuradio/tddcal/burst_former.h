// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Cuts the periods in which a radio sends out of its framed stream, as timed bursts.
 *
 * Items are vectors of antennas; `ap` is -1 for the UE. Bursts follow each other in the output. The
 * first item of each carries `tx_time` and `tdd_burst_length` (long). Each has `padding` zeros at
 * either end, leaves `delay` samples early, and is scaled by `amplitude`. Under a plan with
 * periodic pilots, a burst leaves out the silence at its ends.
 *
 * Port `async_msgs` takes the USRP sink's reports.
 */
class TDDCAL_API burst_former : public plan_block
{
public:
    using sptr = std::shared_ptr<burst_former>;

    static sptr make(plan::sptr plan,
                     int ap,
                     radio_clock::sptr clock,
                     int padding = 8,
                     double delay = 0,
                     float amplitude = 0.5);

    virtual std::uint64_t bursts() const = 0;

    //! Bursts that the radio reported late, or whose time had passed before they got here.
    virtual std::uint64_t late_bursts() const = 0;

    virtual std::uint64_t underflows() const = 0;
    //! For each burst since the last call, by how many samples it was ahead of the receiver.
    virtual std::vector<double> take_slacks() = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
