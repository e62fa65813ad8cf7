// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Scores what the APs of a lockstep simulation radiated against the true phases. An AP that is
 * silent is scored by the correction that the tracker has for it.
 *
 * The input is the simulated air's truth, and port `corrections` takes the tracker's messages. The
 * optional output has one float vector for each slot: each AP's error against AP 0 at the
 * demodulation pilot, in degrees.
 */
class TDDCAL_API phase_monitor : public plan_block
{
public:
    using sptr = std::shared_ptr<phase_monitor>;

    /*!
     * \param plan the network's plan
     * \param warmup_slots how many slots the figures leave out, from the first
     * \param timeout seconds to wait for feedback in lockstep, before ending with an error
     */
    static sptr make(plan::sptr plan, int warmup_slots = 0, double timeout = 10);

    //! RMS over all pairs of APs and all slots after the warm-up, rad; 0 before there is one.
    virtual double error_rms() const = 0;

    //! What the tracker predicted for error_rms(), rad.
    virtual double predicted_rms() const = 0;

    //! The first slot, counted from the start, in which all APs were locked; -1 if none.
    virtual std::int64_t lock_slot() const = 0;

    //! The share of APs and slots after the warm-up that were locked.
    virtual double locked_share() const = 0;

    //! Slots seen so far.
    virtual std::int64_t slots() const = 0;

    //! RMS over all pairs of APs of the difference between their times of sending, samples.
    virtual double timing_rms() const = 0;

    //! The share of APs and slots, from the start, that were locked and yet more than three times
    //! their stated error off.
    virtual double overconfident_share() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
