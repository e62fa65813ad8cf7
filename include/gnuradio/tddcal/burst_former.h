// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * Cuts the periods in which a radio sends out of its framed stream, as timed bursts.
 *
 * Items are vectors of antennas. Bursts follow each other in the output. The first item of each
 * carries `tx_time` and `tdd_burst_length` (long). Under a plan with periodic pilots, a burst
 * leaves out the silence at its ends.
 *
 * Port `async_msgs` takes the USRP sink's reports.
 */
class TDDCAL_API burst_former : public plan_block
{
public:
    using sptr = std::shared_ptr<burst_former>;

    /*!
     * \param plan the network's plan
     * \param ap which AP this is, from 0; -1 for a UE
     * \param clock the radio's, which its slot aligner sets
     * \param padding zeros at either end of a burst, in samples
     * \param delay samples by which each burst leaves early
     * \param amplitude of full power, against the converter's range; at most 1
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     radio_clock::sptr clock,
                     int padding = 8,
                     double delay = 0,
                     float amplitude = 0.5);

    //! Bursts that it has passed on.
    virtual std::uint64_t bursts() const = 0;

    //! Bursts that the radio reported late, or whose time had passed before they got here.
    virtual std::uint64_t late_bursts() const = 0;

    //! Underflows that the radio reported.
    virtual std::uint64_t underflows() const = 0;

    //! For each burst since the last call, by how many samples it was ahead of the receiver.
    virtual std::vector<double> take_slacks() = 0;

    //! Times that the radio reported packets lost on their way from the host.
    virtual std::uint64_t sequence_errors() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
