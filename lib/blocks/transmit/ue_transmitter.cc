// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/ue_transmitter.h>

#include "slot_writer.h"

namespace gr::tddcal {
namespace {

class ue_transmitter_impl : public slot_writer<ue_transmitter>
{
public:
    ue_transmitter_impl(const plan::sptr& plan, radio_clock::sptr clock)
        : slot_writer(
              "ue_transmitter", plan, plan->ues, period_kind::uplink, false, std::move(clock))
    {
    }

private:
    const layout& layout_of(const slot_plan& slot) const override { return slot.network; }

    void write_pilots(const period_part& part, gr_complex* out) const override
    {
        if (part.kind() != period_kind::uplink_pilot)
            return;
        for (int i = 0; i < part.items; ++i) {
            if (const int ue = (part.offset + i) / d_plan->uplink_pilot_repeats; ue < d_width)
                out[i * d_width + ue] =
                    d_plan->uplink_pilot_amplitude *
                    d_plan->uplink_symbol((part.offset + i) % d_plan->uplink_pilot_repeats);
        }
    }
};

} // namespace

ue_transmitter::sptr ue_transmitter::make(plan::sptr plan, radio_clock::sptr clock)
{
    return gnuradio::make_block_sptr<ue_transmitter_impl>(required(plan), clock);
}

} // namespace gr::tddcal
