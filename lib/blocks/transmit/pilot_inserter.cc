// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/pilot_inserter.h>

#include "core/pilots/pilot_writer.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

class pilot_inserter_impl : public pilot_inserter
{
public:
    pilot_inserter_impl(const plan::sptr& plan, int ap)
        : pilot_inserter("pilot_inserter", plan, vectors(plan->antennas), vectors(plan->antennas)),
          d_writer(*plan, checked_ap(ap))
    {
        set_min_output_buffer(0, std::max(min_output_buffer(0), long_buffer(*plan)));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int items = follow_count(std::min(noutput_items, ninput_items[0]));
        std::copy_n(in, items * d_plan->antennas, out);
        slot_cursor& at = position();
        for (int done = 0; done < items;) {
            const int count = std::min(items - done, at.left_in_slot());
            d_writer.write(at, out + done * d_plan->antennas, count);
            done += count;
            at.advance(count);
        }
        consume_each(items);
        return items;
    }

private:
    pilot_writer d_writer;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(required(plan), ap);
}

} // namespace gr::tddcal
