// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan_block.h>

namespace gr::tddcal {

/*!
 * Makes the APs one receiver with many channels, on one time base and with steady phases.
 *
 * Input l is AP l's received slots, in vectors of antennas. Output l is the same, with its
 * carrier's offset and its receiver's phase taken out. Item n is the same moment on all outputs.
 * Port `corrections` takes the tracker's, and `measurements` every AP's. A slot leaves once the
 * next one's pilots have been tracked.
 *
 * Each slot starts with the tags `tdd_slot`, and `tdd_phase_error_deg`, the RMS error to expect
 * against another AP. Where it changes, `tdd_lock` is `locked`, `unlocked`, or `drifting` for a
 * radio whose transmit and receive phases walk apart. `tdd_phase_epoch` rises when an AP has locked
 * again on another constant phase than before. `tdd_deaf` is the number of items from there that
 * are zeros, because some AP was sending or samples were lost.
 */
class TDDCAL_API coherent_streams : public plan_block
{
public:
    using sptr = std::shared_ptr<coherent_streams>;

    /*!
     * \param plan the network's plan
     * \param lockstep each slot waits for all inputs and its corrections, as suits simulations and
     *        recordings; otherwise it waits for at most eight slots.
     *        Unset, it is on unless the plan's blocks run on radios.
     * \param timeout seconds to wait for corrections in lockstep, before ending with an error
     */
    static sptr
    make(plan::sptr plan, std::optional<bool> lockstep = std::nullopt, double timeout = 10);

    /*!
     * Makes the phases absolute, from a transmitter in line of sight that is on the air now.
     *
     * From then on, each output's phase against the first is that of the paths alone.
     *
     * \param distances_m from that transmitter to each antenna, AP by AP
     * \param frequency_hz the transmitter's
     * \param slots how many to measure over, in which all APs are locked
     */
    virtual void
    take_reference(const std::vector<double>& distances_m, double frequency_hz, int slots = 20) = 0;

    //! Whether a reference has been measured, and no AP has lost its constant phase since.
    virtual bool is_absolute() const = 0;

protected:
    using plan_block::plan_block;
};

} // namespace gr::tddcal
