// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/gain_probe.h>

#include "core/zeros.h"
#include "radio_tools.h"
#include "runtime/block_tools.h"

namespace gr::tddcal {
namespace {

class gain_probe_impl : public gain_probe
{
public:
    gain_probe_impl(const plan::sptr& plan, int ap)
        : gain_probe("gain_probe", plan, vectors(plan->ues), vectors(plan->ues)),
          d_ap(checked_ap(ap))
    {
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const int items = follow_count(std::min(noutput_items, ninput_items[0])),
                  width = d_plan->ues;
        std::copy_n(in, items * width, out);
        write_probe(position(), d_ap, out, items);
        consume_each(items);
        return items;
    }

private:
    const int d_ap;
};

} // namespace

void write_probe(slot_cursor& at, int ap, gr_complex* framed, int items)
{
    const int width = at.plan().ues;
    for (int done = 0; done < items;) {
        const period_part part(at.periods().of(ap), at, items - done);
        const probe_pattern pattern(at.plan(), at.periods());
        if (part.kind() == period_kind::downlink) {
            write_zeros(framed + done * width, part.items * width);
            for (const int segment : { ap, at.plan().aps() }) {
                const int start = pattern.start + segment * pattern.length - at.sample();
                const int end = std::min(start + pattern.length, part.items);
                for (int i = std::max(start, 0); i < end; ++i)
                    framed[(done + i) * width] =
                        probe_pattern::tone(at.plan(), at.slot(), at.sample() + i);
            }
        }
        done += part.items;
        at.advance(part.items);
    }
}

gain_probe::sptr gain_probe::make(plan::sptr plan, int ap)
{
    return gnuradio::make_block_sptr<gain_probe_impl>(required(plan), ap);
}

} // namespace gr::tddcal
