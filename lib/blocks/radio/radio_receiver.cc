// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_receiver.h"

#include "blocks/receive/channel_reader.h"
#include "blocks/receive/pilot_reader.h"
#include "blocks/wideband/uplink_reader.h"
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

class wideband_receiver : public radio_receiver
{
public:
    wideband_receiver(const plan::sptr& plan, int ap, radio_clock::sptr clock, bool mute_unlocked)
        : radio_receiver("radio_receiver", plan, ap, clock, 0), d_counts(std::move(clock)),
          d_reader(*this, plan, checked_ap(ap), false, mute_unlocked)
    {
    }

    std::uint64_t rejected_pilots() const override { return d_reader.pilots().rejected(); }

private:
    void reset() override
    {
        aligning_block::reset();
        d_reader.reset();
        d_recounts = d_counts->recounts();
    }

    bool put_corrections(const pmt::pmt_t& message) override
    {
        if (d_plan->delay_margin > 0)
            aligning_block::put_corrections(message);
        return d_reader.put_corrections(message);
    }

    void note_gain_step(std::int64_t slot) override { d_reader.pilots().note_gain_step(slot); }
    void note_gain(double db) override { d_reader.pilots().note_gain(db); }

    void read(const slot_cursor& at, const gr_complex* in, int items) override
    {
        if (const int now = d_counts->recounts(); std::exchange(d_recounts, now) != now)
            d_reader.reset();
        d_reader.take(at, in, items);
    }

    const radio_clock::sptr d_counts;
    int d_recounts = 0;
    uplink_reader d_reader;
};

} // namespace

radio_receiver::sptr
radio_receiver::make(plan::sptr plan, int ap, radio_clock::sptr clock, bool mute_unlocked)
{
    if (required(plan)->ofdm)
        return gnuradio::make_block_sptr<wideband_receiver>(plan, ap, required(clock),
                                                            mute_unlocked);
    return gnuradio::make_block_sptr<radio_receiver_impl>(plan, ap, required(clock));
}

} // namespace gr::tddcal
