// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/slot_receiver.h>

#include "channel_reader.h"
#include "pilot_reader.h"
#include "uplink_block.h"

namespace gr::tddcal {
namespace {

class slot_receiver_impl : public uplink_block<slot_receiver>
{
public:
    slot_receiver_impl(const plan::sptr& plan, int ap, bool tags)
        : uplink_block("slot_receiver",
                       plan,
                       gr::io_signature::make(0, 1, plan->antennas * sizeof(gr_complex)),
                       ap,
                       tags),
          d_channels(ap), d_pilots(ap)
    {
        message_port_register_out(names().estimates);
        message_port_register_out(names().measurements);
    }

    std::uint64_t rejected_pilots() const override { return d_pilots.rejected(); }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        get_tags_in_window(d_step_tags, 0, 0, ninput_items[0], names().tdd_gain_step);
        d_pilots.note_gain_steps(d_step_tags);
        return uplink_block::general_work(noutput_items, ninput_items, input_items, output_items);
    }

private:
    void reset() override { d_pilots.reset(*d_plan); }

    void read(const slot_cursor& at, const gr_complex* in, int items) override
    {
        if (const auto estimate = d_channels.take(at, in, items))
            message_port_pub(names().estimates, estimate);
        if (const auto report = d_pilots.take(at, in, items))
            message_port_pub(names().measurements, report);
    }

    channel_reader d_channels;
    pilot_reader d_pilots;
    std::vector<gr::tag_t> d_step_tags;
};

} // namespace

slot_receiver::sptr slot_receiver::make(plan::sptr plan, int ap, bool tags)
{
    return gnuradio::make_block_sptr<slot_receiver_impl>(required(plan), ap, tags);
}

} // namespace gr::tddcal
