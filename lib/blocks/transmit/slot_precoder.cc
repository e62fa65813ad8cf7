// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_precoder.h"

#include "core/beams.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

constexpr int slots_until_late = 4;

} // namespace

slot_precoder::slot_precoder(
    plan::sptr plan, int ap, lockstep_flag lockstep, bool unit_beams, bool mute_unlocked)
    : d_plan(std::move(plan)), d_ap(ap), d_lockstep(lockstep),
      d_unit_beams(unit_beams || !d_plan->gains_known), d_mute_unlocked(mute_unlocked),
      d_estimates(d_plan->joint ? d_plan->aps() : 1, estimate_inbox(*d_plan)),
      d_corrections(lockstep), d_weights(d_plan->ues * d_plan->antennas)
{
}

bool slot_precoder::put_estimate(const pmt::pmt_t& message)
{
    auto estimate = decode_estimate(message, *d_plan);
    estimate_inbox& inbox = d_estimates.at(d_plan->joint ? estimate.ap : 0);
    return inbox.put(std::move(estimate), !d_lockstep);
}

bool slot_precoder::put_corrections(const pmt::pmt_t& message)
{
    return !d_plan->joint || d_corrections.put(message, *d_plan);
}

int slot_precoder::run(slot_cursor& at, const gr_complex* in, gr_complex* out, int items)
{
    const int ues = d_plan->ues, antennas = d_plan->antennas;
    if (!d_first_slot)
        d_first_slot = at.slot();

    int done = 0;
    while (done < items) {
        const layout& periods = at.periods().of(d_ap);
        if (at.sample() == serving_span(periods).start && !prepare(at))
            break;
        const period_part part(periods, at, items - done);
        if (serves_ues(part.kind()))
            kernels::transform(out + done * antennas, d_weights.data(), in + done * ues, ues,
                               antennas, part.items);
        else
            std::fill_n(out + done * antennas, part.items * antennas, 0);
        done += part.items;
        at.advance(part.items);
    }
    return done;
}

//! Works out the slot's weights, unless it must wait for their feedback.
bool slot_precoder::prepare(const slot_cursor& at)
{
    const std::int64_t wanted = d_plan->estimate_slot(at.slot());
    d_awaited = names().estimates;
    for (estimate_inbox& inbox : d_estimates) {
        if (d_lockstep && wanted >= *d_first_slot && inbox.age(wanted) != 0)
            return false;
    }
    if (d_plan->joint)
        return prepare_joint(at, wanted);
    if (d_estimates[0].age(wanted))
        downlink_beams(at.plan(), d_ap, d_unit_beams, d_estimates[0].at(wanted), d_weights.data());
    else
        std::fill(d_weights.begin(), d_weights.end(), 0);
    return true;
}

//! Every AP finds the same beams from the same messages, and sends its own part.
bool slot_precoder::prepare_joint(const slot_cursor& at, std::int64_t wanted)
{
    if (!d_corrections.select(at) && d_lockstep) {
        d_awaited = names().corrections;
        return false;
    }
    std::vector<joint_member> members;
    std::optional<std::size_t> own;
    for (int ap = 0; ap < d_plan->aps(); ++ap) {
        const ap_estimate estimate = d_corrections.estimate(at, ap);
        if (d_estimates[ap].age(wanted).value_or(slots_until_late) >= slots_until_late ||
            (d_mute_unlocked && !estimate.locked && !d_corrections.is_bypassed(at, ap)))
            continue;
        if (ap == d_ap)
            own = members.size();
        members.push_back(
            { ap, d_estimates[ap].at(wanted), estimate.locked ? estimate.variance : 0 });
    }
    std::fill(d_weights.begin(), d_weights.end(), 0);
    if (own) {
        const auto all = joint_downlink_beams(at.plan(), members, d_unit_beams);
        std::copy_n(&all[*own * d_weights.size()], d_weights.size(), d_weights.begin());
    }
    return true;
}

} // namespace gr::tddcal
