// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/phase_corrector.h>

#include "core/angles.h"
#include "core/kernels.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "runtime/slot_inbox.h"

namespace gr::tddcal {
namespace {

class phase_corrector_impl : public phase_corrector
{
public:
    phase_corrector_impl(
        const plan::sptr& plan, int ap, bool lockstep, bool mute_unlocked, double timeout)
        : phase_corrector(
              "phase_corrector", plan, vectors(plan->antennas), vectors(plan->antennas)),
          d_ap(checked_ap(ap)), d_lockstep(lockstep), d_mute_unlocked(mute_unlocked),
          d_timeout(timeout), d_phasors(plan->slot_samples)
    {
        set_min_output_buffer(0, std::max(min_output_buffer(0), long_buffer(*plan)));
        message_port_register_out(names().applied);
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            const corrections all = decode_corrections(message, *d_plan);
            return d_inbox.put(all.slot, all.aps[d_ap]);
        });
    }

    std::uint64_t late_slots() const override { return d_late; }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int items = std::min(noutput_items, ninput_items[0]), width = d_plan->antennas;
        slot_cursor& at = position();
        if (!d_first_slot)
            d_first_slot = at.slot();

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
        consume_each(done);
        return done > 0 ? done : await_feedback(names().corrections, at.slot(), d_timeout);
    }

private:
    void reset() override
    {
        d_inbox.clear();
        d_first_slot.reset();
    }

    //! Works out the slot's phasors, unless it must wait for their message.
    bool prepare(const slot_cursor& at, const period& span)
    {
        const std::int64_t wanted = at.slot() - d_plan->latency;
        const auto* newest = d_inbox.newest_until(d_lockstep ? wanted : at.slot());
        if (wanted >= *d_first_slot && (!newest || newest->first < wanted)) {
            if (d_lockstep)
                return false;
            ++d_late;
        }

        const int demod = at.periods().demod_pilot().start;
        d_applied.slot = at.slot();
        ap_estimate& estimate = d_applied.estimate = { 0, 0, unknown_phase_variance };
        if (newest) {
            // Both the transmit phase and the receive phase at the uplink pilot have moved on.
            const std::int64_t meant_for = newest->first + d_plan->latency;
            const double age = static_cast<double>(at.slot() - meant_for) * d_plan->slot_samples +
                               demod - at.plan().slot(meant_for).demod_pilot().start;
            const double pilot_age =
                static_cast<double>(at.slot() - meant_for) * d_plan->slot_samples;
            estimate = newest->second;
            estimate.phase = wrap(estimate.phase + estimate.frequency * (age + pilot_age));
            estimate.variance =
                std::min(estimate.variance_after(std::max(age, 0.0)), unknown_phase_variance);
            estimate.locked &= estimate.variance <= d_plan->network.lock_variance;
        }
        d_muted = d_mute_unlocked && !estimate.locked;
        kernels::phase_ramp(d_phasors.data(),
                            estimate.phase + estimate.frequency * (span.start - demod),
                            estimate.frequency, span.length);
        return true;
    }

    void publish(const gr_complex* beam)
    {
        if (pmt::is_null(message_subscribers(names().applied)))
            return;
        d_applied.beam.assign(beam, beam + d_plan->antennas);
        message_port_pub(names().applied, encode(d_applied, d_writer));
    }

    const int d_ap;
    const bool d_lockstep, d_mute_unlocked;
    const double d_timeout;
    slot_inbox<ap_estimate> d_inbox;
    std::optional<std::int64_t> d_first_slot;
    std::vector<gr_complex> d_phasors;
    applied_correction d_applied{ 0, d_ap, {} };
    message_writer d_writer;
    bool d_muted = false;
    std::atomic<std::uint64_t> d_late{ 0 };
};

} // namespace

phase_corrector::sptr
phase_corrector::make(plan::sptr plan, int ap, bool lockstep, bool mute_unlocked, double timeout)
{
    return gnuradio::make_block_sptr<phase_corrector_impl>(required(plan), ap, lockstep,
                                                           mute_unlocked, timeout);
}

} // namespace gr::tddcal
