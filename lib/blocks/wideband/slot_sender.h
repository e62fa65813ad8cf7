// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio/burst_block.h"
#include "blocks/radio/slot_pacer.h"
#include "core/ofdm/symbol_transform.h"
#include "grid_tools.h"

#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

//! What the APs' and the UEs' modulators share: whole slots, each released when it falls due.
template <class Block>
class slot_sender : public Block, public burst_feeder
{
public:
    void forecast(int, gr_vector_int& required) override { required[0] = 0; }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<gr_complex*>(output_items[0]);
        this->handle_deferred();
        if (d_at && d_pacer.is_outdated())
            return abandon_count(out);
        if (!d_clock && !d_at)
            d_at = d_pacer.begin(this->d_plan);
        if (d_clock && (!d_at || d_due != d_at->slot())) {
            wait_for_radio();
            return idle(); // the messages that came meanwhile go first
        }

        const int items =
            write(*d_at, static_cast<const gr_complex*>(input_items[0]), ninput_items[0], out);
        if (items <= 0)
            return items < 0 ? items : idle();
        const bool is_first = std::exchange(d_is_first, false);
        if (d_former && !d_former->take(*d_at, out, items, is_first))
            return gr::block::WORK_DONE;
        if (!d_former && is_first)
            this->add_item_tag(0, this->nitems_written(0), names().tdd_slot,
                               pmt::from_uint64(d_at->slot()));
        d_at->advance(items);
        return d_former ? 0 : items;
    }

protected:
    slot_sender(const std::string& name, const plan::sptr& plan, int width, radio_clock::sptr clock)
        : Block(name, plan, vectors(1), vectors(width)), d_clock(std::move(clock)),
          d_transform(*plan->ofdm), d_width(width), d_pacer(d_clock)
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
        d_is_first = true;
    }

    const radio_clock::sptr d_clock;
    symbol_transform d_transform;

private:
    void wait_for_radio()
    {
        const resting rest(*this);
        if (d_at && d_clock->wait_until_due(d_at->slot()))
            d_due = d_at->slot();
        if (!d_at)
            d_at = d_pacer.begin(this->d_plan);
    }

    //! A slot that has begun ends in zeros.
    int abandon_count(gr_complex* out)
    {
        const int items = d_at->sample() > 0 && !d_former ? d_at->left_in_slot() : 0;
        std::fill_n(out, items * d_width, 0);
        this->reset();
        return items;
    }

    int idle() const { return d_clock && d_clock->closed() ? int(gr::block::WORK_DONE) : 0; }

    const int d_width;
    slot_pacer d_pacer;
    bool d_is_first = true; //!< of its count
    std::optional<slot_cursor> d_at;
    std::optional<std::int64_t> d_due;
};

} // namespace gr::tddcal
