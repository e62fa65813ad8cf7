// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/channel_estimator.h>

#include "block_tools.h"
#include "messages.h"

namespace gr::tddcal {
namespace {

class channel_estimator_impl : public channel_estimator
{
public:
    channel_estimator_impl(const plan::sptr& plan, int ap)
        : channel_estimator("channel_estimator", plan, vectors(plan->antennas), no_streams()),
          d_ap(checked_ap(ap))
    {
        message_port_register_out(names().estimates);
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const int width = d_plan->antennas, repeats = d_plan->uplink_pilot_repeats;
        const int pilots_end = d_plan->ues * repeats;
        slot_cursor& at = position();
        for (int done = 0; done < items;) {
            if (at.sample() == 0)
                d_estimate.channel.assign(d_plan->ues * width, 0);
            const int count = std::min(items - done, at.left_in_slot());
            const int end = std::min(at.sample() + count, pilots_end);
            for (int sample = at.sample(); sample < end; ++sample) {
                const gr_complex* item = in + (done + sample - at.sample()) * width;
                gr_complex* sum = &d_estimate.channel[sample / repeats * width];
                std::transform(item, item + width, sum, sum, std::plus<>());
            }
            if (at.sample() < pilots_end && end == pilots_end)
                publish(at);
            done += count;
            at.advance(count);
        }
        consume_each(items);
        return 0;
    }

private:
    void publish(const slot_cursor& at)
    {
        const plan& now = at.plan();
        for (int ue = 0; ue < now.ues; ++ue) {
            const auto weight =
                static_cast<float>(now.uplink_pilot_amplitude * now.uplink_gain[d_ap][ue] /
                                   (now.uplink_pilot_snr(d_ap, ue) + 1));
            gr_complex* channel = &d_estimate.channel[ue * now.antennas];
            float energy = 0;
            for (int n = 0; n < now.antennas; ++n)
                energy += std::norm(channel[n] *= weight);
            if (!std::isfinite(energy))
                std::fill_n(channel, now.antennas, 0);
        }
        d_estimate.slot = at.slot();
        message_port_pub(names().estimates, encode(d_estimate));
    }

    const int d_ap;
    channel_estimate d_estimate;
};

} // namespace

channel_estimator::sptr channel_estimator::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(required(plan), ap);
}

} // namespace gr::tddcal
