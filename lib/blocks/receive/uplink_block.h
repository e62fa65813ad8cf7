// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::tddcal {

//! The work of a deframer. Its output may be absent.
template <class Block>
class uplink_block : public Block
{
public:
    uplink_block(const std::string& name,
                 const plan::sptr& plan,
                 gr::io_signature::sptr output,
                 int ap,
                 bool tags)
        : Block(name, plan, vectors(plan->antennas), output), d_ap(this->checked_ap(ap)),
          d_tags(tags)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = output_items.empty() ? nullptr : static_cast<gr_complex*>(output_items[0]);
        const int width = this->d_plan->antennas;
        slot_cursor& at = this->position();
        // Leaving half of the input's buffer lets its writer work at the same time.
        const int items = this->follow_count(std::min<int>(
            ninput_items[0], (this->detail()->input(0)->buffer()->bufsize() + 1) / 2));
        int consumed = 0, produced = 0;
        while (consumed < items && produced < noutput_items) {
            const period_part network(at.periods().network, at, items - consumed);
            int count = out ? network.items : std::min(items - consumed, at.left_in_slot());
            if (out && network.kind() == period_kind::uplink) {
                const period_part own(at.periods().of(d_ap), at,
                                      std::min(count, noutput_items - produced));
                count = own.items;
                if (d_tags && network.offset == 0)
                    this->add_item_tag(0, this->nitems_written(0) + produced, names().tdd_slot,
                                       pmt::from_uint64(at.slot()));
                if (own.kind() == period_kind::uplink)
                    std::copy_n(in + consumed * width, count * width, out + produced * width);
                else
                    std::fill_n(out + produced * width, count * width, 0);
                produced += count;
            }
            read(at, in + consumed * width, count);
            consumed += count;
            at.advance(count);
        }
        this->consume_each(consumed);
        return produced;
    }

private:
    //! Sees all of the input, in pieces that each lie in one slot.
    virtual void read(const slot_cursor&, const gr_complex*, int) {}

    const int d_ap;
    const bool d_tags;
};

} // namespace gr::tddcal
