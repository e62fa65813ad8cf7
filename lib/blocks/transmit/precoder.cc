// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/precoder.h>

#include "core/beams.h"
#include "core/kernels.h"
#include "runtime/block_tools.h"
#include "runtime/messages.h"
#include "runtime/slot_inbox.h"

namespace gr::tddcal {
namespace {

class precoder_impl : public precoder
{
public:
    precoder_impl(const plan::sptr& plan, int ap, bool lockstep, bool unit_beams, double timeout)
        : precoder("precoder", plan, vectors(plan->ues), vectors(plan->antennas)),
          d_ap(checked_ap(ap)), d_lockstep(lockstep), d_unit_beams(unit_beams), d_timeout(timeout),
          d_weights(plan->ues * plan->antennas), d_turns(plan->ues)
    {
        listen(names().estimates, [this](const pmt::pmt_t& message) {
            auto estimate = decode_estimate(message, *d_plan);
            if (!d_lockstep)
                learn_turns(estimate);
            return d_inbox.put(estimate.slot, std::move(estimate.channel));
        });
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
        return done > 0 ? done : await_feedback(names().estimates, at.slot(), d_timeout);
    }

private:
    void reset() override
    {
        d_inbox.clear();
        d_first_slot.reset();
        d_previous = {};
        std::fill(d_turns.begin(), d_turns.end(), 0);
    }

    //! Works out the slot's weights, unless it must wait for their estimate.
    bool prepare(const slot_cursor& at)
    {
        const std::int64_t wanted = d_plan->estimate_slot(at.slot());
        const auto* newest = d_inbox.newest_until(wanted);
        if (d_lockstep && wanted >= *d_first_slot && (!newest || newest->first < wanted))
            return false;
        if (!newest) {
            std::fill(d_weights.begin(), d_weights.end(), 0);
            return true;
        }
        downlink_beams(at.plan(), d_ap, d_unit_beams, newest->second.data(), d_weights.data());
        for (int ue = 0; newest->first < wanted && ue < d_plan->ues; ++ue) {
            const double turn = std::arg(d_turns[ue]) * static_cast<double>(wanted - newest->first);
            const gr_complex phasor(std::polar(1.0, -turn));
            for (int n = 0; n < d_plan->antennas; ++n)
                d_weights[ue * d_plan->antennas + n] *= phasor;
        }
        return true;
    }

    //! A UE's own frequency offset turns its channel from slot to slot.
    void learn_turns(const channel_estimate& estimate)
    {
        const int antennas = d_plan->antennas;
        if (!d_previous.channel.empty() && estimate.slot == d_previous.slot + 1) {
            for (int i = 0; i < d_plan->ues * antennas; ++i) {
                auto& sum = d_turns[i / antennas];
                sum *= i % antennas == 0 ? 1 - 1 / turn_memory : 1;
                sum += std::complex<double>(estimate.channel[i]) *
                       std::conj(std::complex<double>(d_previous.channel[i]));
            }
        }
        d_previous = estimate;
    }

    static constexpr double turn_memory = 64; // slots

    const int d_ap;
    const bool d_lockstep, d_unit_beams;
    const double d_timeout;
    slot_inbox<std::vector<gr_complex>> d_inbox;
    std::optional<std::int64_t> d_first_slot;
    kernels::aligned<gr_complex> d_weights;
    channel_estimate d_previous;
    std::vector<std::complex<double>> d_turns;
};

} // namespace

precoder::sptr
precoder::make(plan::sptr plan, int ap, bool lockstep, bool unit_beams, double timeout)
{
    return gnuradio::make_block_sptr<precoder_impl>(required(plan), ap, lockstep, unit_beams,
                                                    timeout);
}

} // namespace gr::tddcal
