// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/phase_filter.h"
#include "world/radio/medium.h"
#include <gnuradio/tddcal/radio_clock.h>
#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! When a slot's demodulation pilot left an AP's antenna, and when the uplink pilot that it was
//! precoded from got there, in true time.
inline instant
true_times(const medium& truth, int ap, const radio_clock& clock, const slot_cursor& at)
{
    const plan& now = at.plan();
    const double scale = 1 + clock.drift();
    const device_time sent = clock.used(radio_clock::side::transmit, at.slot()) +
                             (at.periods().demod_pilot().start * scale - now.bursts.advance);
    const device_time heard = clock.used(radio_clock::side::receive, now.estimate_slot(at.slot())) +
                              now.uplink_pilot_centre() * scale;
    return { truth.radios[ap].true_time(true, sent), truth.radios[ap].true_time(false, heard) };
}

//! The correction that an AP needed at those times; none if they are not in the recent past.
inline std::optional<double> true_phase(const medium& truth, int ap, instant when, const plan& plan)
{
    const auto tx = truth.radios[ap].phase_at(true, when.send),
               rx = truth.radios[ap].phase_at(false, when.pilot);
    if (!tx || !rx)
        return std::nullopt;
    return *tx + *rx - truth.air.chain_phase(ap, plan.tx_compensation[ap]);
}

} // namespace gr::tddcal
