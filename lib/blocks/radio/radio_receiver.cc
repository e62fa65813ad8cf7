// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_receiver.h"

#include "blocks/receive/channel_reader.h"
#include "blocks/receive/pilot_reader.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

class radio_receiver_impl : public radio_receiver
{
public:
    radio_receiver_impl(const plan::sptr& plan, int ap, radio_clock::sptr clock)
        : radio_receiver("radio_receiver", plan, ap, std::move(clock), 0),
          d_channels(checked_ap(ap)), d_pilots(ap)
    {
        message_port_register_out(names().estimates);
        message_port_register_out(names().measurements);
    }

    std::uint64_t rejected_pilots() const override { return d_pilots.rejected(); }

private:
    void reset() override
    {
        aligning_block::reset();
        d_pilots.reset(*d_plan);
    }

    void note_gain_step(std::int64_t slot) override { d_pilots.note_gain_step(slot); }

    void read(const slot_cursor& at, const gr_complex* in, int items) override
    {
        if (const auto estimate = d_channels.take(at, in, items))
            message_port_pub(names().estimates, estimate);
        if (const auto report = d_pilots.take(at, in, items))
            message_port_pub(names().measurements, report);
    }

    channel_reader d_channels;
    pilot_reader d_pilots;
};

} // namespace

radio_receiver::sptr radio_receiver::make(plan::sptr plan, int ap, radio_clock::sptr clock)
{
    return gnuradio::make_block_sptr<radio_receiver_impl>(required(plan), ap, required(clock));
}

} // namespace gr::tddcal
