// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include "lockstep_flag.h"
#include "messages.h"
#include "slot_inbox.h"

#include <gnuradio/tddcal/slot_cursor.h>

namespace gr::tddcal {

//! The tracker's corrections, each waiting for the slot that it is meant for.
class correction_inbox
{
public:
    explicit correction_inbox(lockstep_flag lockstep) : d_lockstep(lockstep) {}

    bool put(const pmt::pmt_t& message, const plan& plan)
    {
        corrections all = decode_corrections(message, plan);
        const std::int64_t slot = all.slot;
        return d_inbox.put(slot, std::move(all));
    }

    void clear()
    {
        d_inbox.clear();
        d_first_slot.reset();
        d_newest = nullptr;
    }

    //! Takes the best for a slot. False if that is older than it should be.
    bool select(const slot_cursor& at)
    {
        if (!d_first_slot)
            d_first_slot = at.slot();
        const std::int64_t wanted = at.slot() - at.plan().latency;
        d_newest = d_inbox.newest_until(d_lockstep ? wanted : at.slot());
        return wanted < *d_first_slot || (d_newest && d_newest->first >= wanted);
    }

    //! What was selected says of an AP, at the slot's demodulation pilot.
    ap_estimate estimate(const slot_cursor& at, int ap) const
    {
        if (!d_newest)
            return { 0, 0, unknown_phase_variance };
        // Both the transmit phase and the receive phase at the uplink pilot have moved on.
        const plan& now = at.plan();
        const std::int64_t meant_for = d_newest->first + now.latency;
        const double pilot_age = static_cast<double>(at.slot() - meant_for) * now.slot_samples;
        const double age =
            pilot_age + at.periods().demod_pilot().start - now.slot(meant_for).demod_pilot().start;
        ap_estimate estimate = d_newest->second.aps[ap];
        estimate.phase = wrap(estimate.phase + estimate.frequency * (age + pilot_age));
        estimate.variance =
            std::min(estimate.variance_after(std::max(age, 0.0)), unknown_phase_variance);
        estimate.locked &= estimate.variance <= now.network.lock_variance;
        return estimate;
    }

    //! Whether an AP sends although it has no lock, since calibration is switched off. That ends
    //! soon after the tracker has fallen silent, as a lock would.
    bool is_bypassed(const slot_cursor& at, int ap) const
    {
        constexpr int valid_slots = 128;
        return d_newest && !d_newest->second.bypassed.empty() && d_newest->second.bypassed[ap] &&
               at.slot() - d_newest->first < at.plan().latency + valid_slots;
    }

    //! By how many samples that found an AP's clock to be off, if it tells.
    std::optional<double> timing(int ap) const
    {
        return d_newest && !d_newest->second.timing.empty() ? d_newest->second.timing[ap]
                                                            : std::nullopt;
    }

private:
    using inbox = slot_inbox<corrections>;

    const lockstep_flag d_lockstep;
    inbox d_inbox;
    std::optional<std::int64_t> d_first_slot;
    const inbox::entry* d_newest = nullptr;
};

} // namespace gr::tddcal
