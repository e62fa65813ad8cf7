// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/framer.h>

#include "slot_writer.h"

namespace gr::tddcal {
namespace {

class framer_impl : public slot_writer<framer>
{
public:
    framer_impl(const plan::sptr& plan, int ap, int streams, bool tags, radio_clock::sptr clock)
        : slot_writer("framer",
                      plan,
                      streams > 0 ? streams : plan->ues,
                      period_kind::downlink,
                      tags,
                      std::move(clock)),
          d_ap(checked_ap(ap))
    {
    }

private:
    const layout& layout_of(const slot_plan& slot) const override { return slot.of(d_ap); }

    void write_pilots(const period_part& part, gr_complex* out) const override
    {
        if (part.kind() != period_kind::demod_pilot)
            return;
        for (int i = 0; i < part.items; ++i)
            std::fill_n(out + i * d_width, d_width, d_plan->demod_sequence[part.offset + i]);
    }

    const int d_ap;
};

} // namespace

framer::sptr framer::make(plan::sptr plan, int ap, int streams, bool tags, radio_clock::sptr clock)
{
    return gnuradio::make_block_sptr<framer_impl>(required(plan), ap, streams, tags, clock);
}

} // namespace gr::tddcal
