// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/phase_monitor.h>

#include "core/angles.h"
#include "phase_score.h"
#include "radiated.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "runtime/slot_inbox.h"

#include <mutex>

namespace gr::tddcal {
namespace {

class phase_monitor_impl : public phase_monitor
{
public:
    phase_monitor_impl(const plan::sptr& plan, int warmup_slots, double timeout)
        : phase_monitor("phase_monitor",
                        plan,
                        gr::io_signature::make(1, 1, plan->aps() * sizeof(float)),
                        gr::io_signature::make(0, 1, plan->aps() * sizeof(float))),
          d_warmup(warmup_slots), d_timeout(timeout), d_inbox(queue_limit),
          d_unknown(plan->aps(), { 0, 0, unknown_phase_variance }), d_errors(plan->aps()),
          d_radiated(plan->aps())
    {
        set_tag_propagation_policy(TPP_DONT);
        listen(names().corrections, [this](const pmt::pmt_t& message) {
            corrections all = decode_corrections(message, *d_plan);
            return d_inbox.put(all.slot, std::move(all.aps));
        });
    }

    double error_rms() const override { return score().error_rms(); }
    double timing_rms() const override { return score().timing_rms(); }
    double overconfident_share() const override { return score().overconfident_share(); }
    double predicted_rms() const override { return score().predicted_rms(); }
    std::int64_t lock_slot() const override { return score().lock_slot(); }
    double locked_share() const override { return score().locked_share(); }
    std::int64_t slots() const override { return score().slots(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* truth = static_cast<const float*>(input_items[0]);
        auto* out = output_items.empty() ? nullptr : static_cast<float*>(output_items[0]);
        const int aps = d_plan->aps();
        slot_cursor& at = position();
        int consumed = 0, produced = 0;
        while (consumed < ninput_items[0] && produced < noutput_items) {
            const int to_pilot = at.periods().demod_pilot().start - at.sample();
            if (to_pilot == 0) {
                if (!judge(at.slot(), truth + consumed * aps, consumed))
                    break;
                for (int ap = 0; out && ap < aps; ++ap)
                    *out++ = static_cast<float>(wrap(d_errors[ap] - d_errors[0]) * 180 / pi);
                ++produced;
            }
            const int count =
                std::min(ninput_items[0] - consumed, to_pilot > 0 ? to_pilot : at.left_in_slot());
            consumed += count;
            at.advance(count);
        }
        consume_each(consumed);
        return consumed > 0 ? produced : await_feedback(names().corrections, at.slot(), d_timeout);
    }

private:
    void reset() override
    {
        d_inbox.clear();
        const std::lock_guard lock(d_score_mutex);
        d_score = phase_score(d_warmup);
    }

    phase_score score() const
    {
        const std::lock_guard lock(d_score_mutex);
        return d_score;
    }

    bool judge(std::int64_t slot, const float* truth, int item)
    {
        const std::int64_t wanted = slot - d_plan->latency;
        const auto* newest = d_inbox.newest_until(wanted);
        if (d_score.slots() >= d_plan->latency && (!newest || newest->first < wanted))
            return false;
        const auto& estimates = newest ? newest->second : d_unknown;
        get_tags_in_window(d_tags, 0, item, item + 1, names().tdd_radiated);
        const bool seen = !d_tags.empty() && d_radiated.decode(d_tags.front().value);
        for (int ap = 0; ap < d_plan->aps(); ++ap) {
            const bool sent = seen && !std::isnan(d_radiated.rotations[ap]);
            d_errors[ap] = (sent ? d_radiated.rotations[ap] : estimates[ap].phase) - truth[ap];
        }
        const std::lock_guard lock(d_score_mutex);
        d_score.add(score_slot(slot, d_errors, d_radiated.send_times, estimates));
        return true;
    }

    const int d_warmup;
    const double d_timeout;
    slot_inbox<std::vector<ap_estimate>> d_inbox;
    const std::vector<ap_estimate> d_unknown;
    std::vector<double> d_errors;
    radiated_slot d_radiated;
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_score_mutex;
    phase_score d_score;
};

} // namespace

phase_monitor::sptr phase_monitor::make(plan::sptr plan, int warmup_slots, double timeout)
{
    return gnuradio::make_block_sptr<phase_monitor_impl>(required(plan), warmup_slots, timeout);
}

} // namespace gr::tddcal
