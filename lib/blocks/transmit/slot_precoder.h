// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"
#include "estimate_inbox.h"
#include "runtime/correction_inbox.h"
#include "runtime/lockstep_flag.h"

namespace gr::tddcal {

//! The work of a precoder, for one run.
class slot_precoder
{
public:
    slot_precoder(
        plan::sptr plan, int ap, lockstep_flag lockstep, bool unit_beams, bool mute_unlocked);

    //! Each returns false, or throws, if it drops the message.
    bool put_estimate(const pmt::pmt_t& message);
    bool put_corrections(const pmt::pmt_t& message);

    //! Advances `at`, and returns by how many items: too few, if it must wait for a message.
    int run(slot_cursor& at, const gr_complex* in, gr_complex* out, int items);

    //! The port of that message.
    const pmt::pmt_t& awaited() const { return d_awaited; }

private:
    bool prepare(const slot_cursor& at);
    bool prepare_joint(const slot_cursor& at, std::int64_t wanted);

    const plan::sptr d_plan;
    const int d_ap;
    const lockstep_flag d_lockstep;
    const bool d_unit_beams, d_mute_unlocked;
    std::vector<estimate_inbox> d_estimates; //!< this AP's, or for joint beams every AP's
    correction_inbox d_corrections;
    pmt::pmt_t d_awaited = names().estimates;
    std::optional<std::int64_t> d_first_slot;
    kernels::aligned<gr_complex> d_weights;
};

} // namespace gr::tddcal
