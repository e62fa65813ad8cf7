// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_tools.h"

namespace gr::tddcal {

//! A sink that hands its input to a reader, slot by slot, and publishes what that returns.
template <class Block, class Reader>
class reading_block : public Block
{
public:
    reading_block(const std::string& name, const plan::sptr& plan, int ap, pmt::pmt_t port)
        : Block(name, plan, vectors(plan->antennas), no_streams()), d_reader(this->checked_ap(ap)),
          d_port(std::move(port))
    {
        this->message_port_register_out(d_port);
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        items = this->follow_count(items);
        slot_cursor& at = this->position();
        for (int done = 0; done < items;) {
            const int count = std::min(items - done, at.left_in_slot());
            if (const auto message = d_reader.take(at, in + done * this->d_plan->antennas, count))
                this->message_port_pub(d_port, message);
            done += count;
            at.advance(count);
        }
        this->consume_each(items);
        return 0;
    }

protected:
    Reader d_reader;

private:
    const pmt::pmt_t d_port;
};

} // namespace gr::tddcal
