// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/correction_inbox.h"
#include "runtime/lockstep_flag.h"

#include <gnuradio/tddcal/plan_block.h>

#include <atomic>

namespace gr::tddcal {

//! The work of a phase_corrector. It gives its block the port `applied`.
class slot_corrector
{
public:
    slot_corrector(
        plan_block& block, const plan& plan, int ap, lockstep_flag lockstep, bool mute_unlocked);

    void reset() { d_corrections.clear(); }

    //! Returns false, or throws, if it drops the message.
    bool put(const pmt::pmt_t& message) { return d_corrections.put(message, d_plan); }

    //! Advances `at`, and returns by how many items: too few, if it must wait for a message.
    int run(slot_cursor& at, const gr_complex* in, gr_complex* out, int items);

    std::uint64_t late_slots() const { return d_late; }

private:
    bool prepare(const slot_cursor& at, const period& span);
    void publish(const gr_complex* beam);

    plan_block& d_block;
    const plan& d_plan;
    const int d_ap;
    const lockstep_flag d_lockstep;
    const bool d_mute_unlocked;
    correction_inbox d_corrections;
    std::vector<gr_complex> d_phasors;
    applied_correction d_applied{ 0, d_ap, {} };
    message_writer d_writer;
    bool d_muted = false;
    std::atomic<std::uint64_t> d_late{ 0 };
};

} // namespace gr::tddcal
