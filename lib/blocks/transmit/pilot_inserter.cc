// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/pilot_inserter.h>

#include "core/beacon.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

class pilot_inserter_impl : public pilot_inserter
{
public:
    pilot_inserter_impl(const plan::sptr& plan, int ap)
        : pilot_inserter("pilot_inserter", plan, vectors(plan->antennas), vectors(plan->antennas)),
          d_ap(checked_ap(ap))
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
        const int items = std::min(noutput_items, ninput_items[0]);
        std::copy_n(in, items * d_plan->antennas, out);
        slot_cursor& at = position();
        for (int done = 0; done < items;) {
            const int count = std::min(items - done, at.left_in_slot());
            for (const pilot& each : at.periods().pilots) {
                if (each.tx == d_ap)
                    write(each, at, count, out + done * d_plan->antennas);
            }
            done += count;
            at.advance(count);
        }
        consume_each(items);
        return items;
    }

private:
    //! Writes as much of a pilot as lies in the next `count` samples.
    void write(const pilot& sent, const slot_cursor& at, int count, gr_complex* out) const
    {
        const bool beacon = at.plan().beacons && !at.periods().sounding;
        const int end = std::min(sent.length() + (beacon ? beacon::symbols : 0),
                                 at.sample() + count - sent.start);
        for (int i = std::max(0, at.sample() - sent.start); i < end; ++i) {
            const gr_complex symbol =
                i < sent.length() ? sent.sequence[i] : beacon::symbol(at.slot(), i - sent.length());
            gr_complex* item = out + (sent.start + i - at.sample()) * d_plan->antennas;
            for (int n = 0; n < d_plan->antennas; ++n)
                item[n] = symbol * sent.beam[n];
        }
    }

    const int d_ap;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(required(plan), ap);
}

} // namespace gr::tddcal
