// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/precoder.h>

#include "core/beams.h"
#include "core/kernels.h"
#include "runtime/block_tools.h"
#include "runtime/correction_inbox.h"

namespace gr::tddcal {
namespace {

constexpr int slots_until_late = 4;

//! One AP's channel estimates, each waiting for the slot that it precodes.
class estimate_inbox
{
public:
    explicit estimate_inbox(const plan& plan) : d_antennas(plan.antennas), d_turns(plan.ues) {}

    //! With `learns`, it finds out how a UE's own frequency offset turns its channel in a slot.
    bool put(channel_estimate estimate, bool learns)
    {
        if (learns && !d_previous.channel.empty() && estimate.slot == d_previous.slot + 1) {
            for (std::size_t i = 0; i < estimate.channel.size(); ++i) {
                auto& sum = d_turns[i / d_antennas];
                sum *= i % d_antennas == 0 ? 1 - 1 / turn_memory : 1;
                sum += std::complex<double>(estimate.channel[i]) *
                       std::conj(std::complex<double>(d_previous.channel[i]));
            }
        }
        if (learns)
            d_previous = estimate;
        return d_inbox.put(estimate.slot, std::move(estimate.channel));
    }

    //! How many slots older the best estimate is than the wanted one; nothing if there is none.
    std::optional<std::int64_t> age(std::int64_t wanted)
    {
        const auto* newest = d_inbox.newest_until(wanted);
        return newest ? std::optional(wanted - newest->first) : std::nullopt;
    }

    //! That estimate, which must exist, turned on to the wanted slot.
    const gr_complex* at(std::int64_t wanted)
    {
        const auto& [slot, channel] = *d_inbox.newest_until(wanted);
        if (slot == wanted)
            return channel.data();
        d_turned = channel;
        for (std::size_t ue = 0; ue < d_turns.size(); ++ue) {
            const double turn = std::arg(d_turns[ue]) * static_cast<double>(wanted - slot);
            const gr_complex phasor(std::polar(1.0, turn));
            for (int n = 0; n < d_antennas; ++n)
                d_turned[ue * d_antennas + n] *= phasor;
        }
        return d_turned.data();
    }

private:
    static constexpr double turn_memory = 64; // slots

    int d_antennas;
    slot_inbox<std::vector<gr_complex>> d_inbox;
    channel_estimate d_previous;
    std::vector<std::complex<double>> d_turns;
    std::vector<gr_complex> d_turned;
};

class precoder_impl : public precoder
{
public:
    precoder_impl(const plan::sptr& plan, int ap, bool lockstep, bool unit_beams, double timeout, bool mute_unlocked)
        : precoder("precoder", plan, vectors(plan->ues), vectors(plan->antennas)),
          d_ap(checked_ap(ap)), d_lockstep(lockstep), d_unit_beams(unit_beams), d_mute_unlocked(mute_unlocked),
          d_timeout(timeout), d_corrections(lockstep), d_weights(plan->ues * plan->antennas)
    {
        listen(names().estimates, [this](const pmt::pmt_t& message) {
            auto estimate = decode_estimate(message, *d_plan);
            estimate_inbox& inbox = d_estimates.at(d_plan->joint ? estimate.ap : 0);
            return inbox.put(std::move(estimate), !d_lockstep);
        });
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            return !d_plan->joint || d_corrections.put(message, *d_plan);
        });
        reset();
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int items = std::min(noutput_items, ninput_items[0]);
        const int ues = d_plan->ues, antennas = d_plan->antennas;
        slot_cursor& at = position();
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
        consume_each(done);
        return done > 0 ? done : await_feedback(d_awaited, at.slot(), d_timeout);
    }

private:
    void reset() override
    {
        d_estimates.assign(d_plan->joint ? d_plan->aps() : 1, estimate_inbox(*d_plan));
        d_corrections.clear();
        d_first_slot.reset();
    }

    //! Works out the slot's weights, unless it must wait for their feedback.
    bool prepare(const slot_cursor& at)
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
    bool prepare_joint(const slot_cursor& at, std::int64_t wanted)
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
                (d_mute_unlocked && !estimate.locked))
                continue;
            if (ap == d_ap)
                own = members.size();
            members.push_back({ ap, d_estimates[ap].at(wanted), estimate.locked ? estimate.variance : 0 });
        }
        std::fill(d_weights.begin(), d_weights.end(), 0);
        if (own) {
            const auto all = joint_downlink_beams(at.plan(), members, d_unit_beams);
            std::copy_n(&all[*own * d_weights.size()], d_weights.size(), d_weights.begin());
        }
        return true;
    }

    const int d_ap;
    const bool d_lockstep, d_unit_beams, d_mute_unlocked;
    const double d_timeout;
    std::vector<estimate_inbox> d_estimates; //!< this AP's, or for joint beams every AP's
    correction_inbox d_corrections;
    pmt::pmt_t d_awaited = names().estimates;
    std::optional<std::int64_t> d_first_slot;
    kernels::aligned<gr_complex> d_weights;
};

} // namespace

precoder::sptr
precoder::make(plan::sptr plan, int ap, bool lockstep, bool unit_beams, double timeout, bool mute_unlocked)
{
    return gnuradio::make_block_sptr<precoder_impl>(required(plan), ap, lockstep, unit_beams, timeout, mute_unlocked);
}

} // namespace gr::tddcal
