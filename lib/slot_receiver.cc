// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/slot_receiver.h>

#include "receive/channel_reader.h"
#include "receive/pilot_reader.h"
#include "receive/uplink_reader.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::tddcal {
namespace {

class slot_receiver_impl : public slot_receiver
{
public:
    slot_receiver_impl(const plan::sptr& plan, int ap, bool tags)
        : slot_receiver("slot_receiver",
                        plan,
                        vectors(plan->antennas),
                        gr::io_signature::make(0, 1, plan->antennas * sizeof(gr_complex))),
          d_ap(checked_ap(ap)), d_tags(tags), d_channels(ap), d_pilots(ap)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(names().estimates);
        message_port_register_out(names().measurements);
    }

    std::uint64_t rejected_pilots() const override { return d_pilots.rejected(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = output_items.empty() ? nullptr : static_cast<gr_complex*>(output_items[0]);
        const int width = d_plan->antennas;
        slot_cursor& at = position();
        // Leaving half of the input's buffer lets its writer work at the same time.
        const int items =
            std::min<int>(ninput_items[0], (detail()->input(0)->buffer()->bufsize() + 1) / 2);
        int consumed = 0, produced = 0;
        while (consumed < items && produced < noutput_items) {
            uplink_step step{ std::min(items - consumed, at.left_in_slot()), 0, false };
            if (out)
                step = take_uplink(d_ap, at, in, step.consumed, out + produced * width,
                                   noutput_items - produced);
            if (d_tags && step.starts_slot)
                add_item_tag(0, nitems_written(0) + produced, names().tdd_slot,
                             pmt::from_uint64(at.slot()));
            if (const auto estimate = d_channels.take(at, in, step.consumed))
                message_port_pub(names().estimates, estimate);
            if (const auto report = d_pilots.take(at, in, step.consumed))
                message_port_pub(names().measurements, report);
            in += step.consumed * width;
            consumed += step.consumed;
            produced += step.produced;
            at.advance(step.consumed);
        }
        consume_each(consumed);
        return produced;
    }

private:
    const int d_ap;
    const bool d_tags;
    channel_reader d_channels;
    pilot_reader d_pilots;
};

} // namespace

slot_receiver::sptr slot_receiver::make(plan::sptr plan, int ap, bool tags)
{
    return gnuradio::make_block_sptr<slot_receiver_impl>(required(plan), ap, tags);
}

} // namespace gr::tddcal
