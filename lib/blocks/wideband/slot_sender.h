// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ofdm/symbol_transform.h"
#include "grid_tools.h"

#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

//! What the APs' and the UEs' modulators share: whole slots, each released when it falls due.
template <class Block>
class slot_sender : public Block
{
public:
    void forecast(int, gr_vector_int& required) override { required[0] = 0; }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!d_clock && !d_at)
            d_at.emplace(this->d_plan, this->d_plan->first_slot);
        if (d_clock && (!d_at || d_due != d_at->slot())) {
            wait_for_radio();
            return idle(); // the messages that came meanwhile go first
        }

        const int items = write(*d_at, static_cast<const gr_complex*>(input_items[0]),
                                ninput_items[0], static_cast<gr_complex*>(output_items[0]));
        if (items <= 0)
            return items < 0 ? items : idle();
        if (this->nitems_written(0) == 0)
            this->add_item_tag(0, 0, names().tdd_slot, pmt::from_uint64(d_at->slot()));
        d_at->advance(items);
        return items;
    }

protected:
    slot_sender(const std::string& name, const plan::sptr& plan, int width, radio_clock::sptr clock)
        : Block(name, plan, vectors(1), vectors(width)), d_clock(std::move(clock)),
          d_transform(*plan->ofdm)
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
        this->set_output_multiple(plan->slot_samples);
        this->set_min_output_buffer(0, 3L * plan->slot_samples + 1);
    }

    //! Writes the rest of the slot or a part of it, and returns as work() does.
    virtual int
    write(const slot_cursor& at, const gr_complex* in, int available, gr_complex* out) = 0;

    void reset() override
    {
        d_at.reset();
        d_due.reset();
    }

    const radio_clock::sptr d_clock;
    symbol_transform d_transform;

private:
    void wait_for_radio()
    {
        const resting rest(*this);
        if (d_at && d_clock->wait_until_due(d_at->slot()))
            d_due = d_at->slot();
        if (const auto first = d_at ? std::nullopt : d_clock->wait_for_first_slot())
            d_at.emplace(this->d_plan, *first);
    }

    int idle() const { return d_clock && d_clock->closed() ? int(gr::block::WORK_DONE) : 0; }

    std::optional<slot_cursor> d_at;
    std::optional<std::int64_t> d_due;
};

} // namespace gr::tddcal
