// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/slot_cursor.h>
#include <pmt/pmt.h>

namespace gr::tddcal {

//! What the APs really did at one slot's demodulation pilot: the value of a `tdd_radiated` tag.
struct radiated_slot {
    explicit radiated_slot(int aps) : rotations(aps), send_times(aps), pilot_times(aps) {}

    pmt::pmt_t encode() const;
    //! False if the value is none for this many APs.
    bool decode(const pmt::pmt_t& value);

    std::vector<double> rotations;   //!< of its downlink against its own beam, rad; NaN if silent
    std::vector<double> send_times;  //!< how late that left its antenna, in samples from any origin
    std::vector<double> pilot_times; //!< the same for when the uplink pilot that it used got there
};

/*!
 * Finds the phase by which an AP rotated its downlink, from its samples alone.
 *
 * Whatever its beams are, they reach the channels that its uplink pilots showed in phase. So the
 * phase that is left is the corrector's.
 */
class rotation_meter
{
public:
    rotation_meter(const plan& plan, int ap);

    //! Takes the next items that the AP received, within one slot.
    void hear(const slot_cursor& at, const gr_complex* in, int items);
    //! `sent` is the first item of the slot's demodulation pilot. NaN if it is silent.
    double rotation(const slot_cursor& at, const gr_complex* sent);

private:
    gr_complex* pilots_of(std::int64_t slot);

    const int d_ap, d_kept_slots, d_size;
    std::vector<gr_complex> d_pilots; //!< [slot % kept][UE][antenna]
};

} // namespace gr::tddcal
