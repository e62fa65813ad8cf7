// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/deframer.h>

#include "messages.h"
#include "receive/uplink_reader.h"

namespace gr::tddcal {
namespace {

class deframer_impl : public deframer
{
public:
    deframer_impl(const plan::sptr& plan, int ap, bool tags)
        : deframer("deframer", plan, vectors(plan->antennas), vectors(plan->antennas)),
          d_ap(checked_ap(ap)), d_tags(tags)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int width = d_plan->antennas;
        slot_cursor& at = position();
        int consumed = 0, produced = 0;
        while (consumed < ninput_items[0] && produced < noutput_items) {
            const uplink_step step =
                take_uplink(d_ap, at, in + consumed * width, ninput_items[0] - consumed,
                            out + produced * width, noutput_items - produced);
            if (d_tags && step.starts_slot)
                add_item_tag(0, nitems_written(0) + produced, names().tdd_slot,
                             pmt::from_uint64(at.slot()));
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
};

} // namespace

deframer::sptr deframer::make(plan::sptr plan, int ap, bool tags)
{
    return gnuradio::make_block_sptr<deframer_impl>(required(plan), ap, tags);
}

} // namespace gr::tddcal
