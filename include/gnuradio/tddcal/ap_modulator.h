// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>
#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

/*!
 * All that a wideband AP sends: OFDM symbols, rotated by its correction, and calibration pilots.
 *
 * The input is this AP's output of the `joint_precoder`. The output is whole slots, in vectors of
 * antennas. Port `corrections` takes the tracker's, and `applied` tells what each slot got.
 */
class TDDCAL_API ap_modulator : public plan_block
{
public:
    using sptr = std::shared_ptr<ap_modulator>;

    /*!
     * \param plan a wideband plan
     * \param ap which AP this is, from 0
     * \param clock the radio's, to run in real time: a slot whose symbols are not there in time
     *        then has only its calibration pilots. Null runs in lockstep.
     * \param mute_unlocked send only calibration pilots while this AP is not locked
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     */
    static sptr make(plan::sptr plan,
                     int ap,
                     radio_clock::sptr clock = nullptr,
                     bool mute_unlocked = true,
                     double timeout = 10);

    //! Slots that got an older correction than was meant for them.
    virtual std::uint64_t late_slots() const = 0;

    //! Slots whose symbols came too late, and were dropped.
    virtual std::uint64_t late_grids() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
