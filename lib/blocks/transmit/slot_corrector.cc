// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_corrector.h"

#include "core/kernels.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {

slot_corrector::slot_corrector(
    plan_block& block, const plan& plan, int ap, lockstep_flag lockstep, bool mute_unlocked)
    : d_block(block), d_plan(plan), d_ap(ap), d_lockstep(lockstep), d_mute_unlocked(mute_unlocked),
      d_corrections(lockstep), d_phasors(plan.slot_samples)
{
    block.message_port_register_out(names().applied);
}

int slot_corrector::run(slot_cursor& at, const gr_complex* in, gr_complex* out, int items)
{
    const int width = d_plan.antennas;
    int done = 0;
    while (done < items) {
        const period span = serving_span(at.periods().of(d_ap));
        const int into = at.sample() - span.start;
        if (into == 0 && !prepare(at, span))
            break;
        const bool serving = into >= 0 && into < span.length;
        const int count = std::min(items - done, serving    ? span.length - into
                                                 : into < 0 ? -into
                                                            : at.left_in_slot());
        const int to_pilot = at.periods().demod_pilot().start - at.sample();
        if (serving && to_pilot >= 0 && to_pilot < count)
            publish(in + (done + to_pilot) * width);
        if (!serving)
            std::copy_n(in + done * width, count * width, out + done * width);
        else if (d_muted)
            std::fill_n(out + done * width, count * width, 0);
        else
            kernels::scale_items(out + done * width, in + done * width, &d_phasors[into], width,
                                 count);
        done += count;
        at.advance(count);
    }
    return done;
}

//! Works out the slot's phasors, unless it must wait for their message.
bool slot_corrector::prepare(const slot_cursor& at, const period& span)
{
    if (!d_corrections.select(at)) {
        if (d_lockstep)
            return false;
        ++d_late;
    }
    d_applied.slot = at.slot();
    const ap_estimate& estimate = d_applied.estimate = d_corrections.estimate(at, d_ap);
    d_muted = d_mute_unlocked && !estimate.locked && !d_corrections.is_bypassed(at, d_ap);
    const int from_pilot = span.start - at.periods().demod_pilot().start;
    kernels::phase_ramp(d_phasors.data(), estimate.phase + estimate.frequency * from_pilot,
                        estimate.frequency, span.length);
    return true;
}

void slot_corrector::publish(const gr_complex* beam)
{
    if (pmt::is_null(d_block.message_subscribers(names().applied)))
        return;
    d_applied.beam.assign(beam, beam + d_plan.antennas);
    d_block.message_port_pub(names().applied, encode(d_applied, d_writer));
}

} // namespace gr::tddcal
