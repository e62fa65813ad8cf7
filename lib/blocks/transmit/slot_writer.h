// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio/slot_pacer.h"
#include "runtime/messages.h"
#include "slot_filler.h"

#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

//! The APs' and the UEs' framers: a slot_filler, with tags and a radio's pace.
template <class Block>
class slot_writer : public Block
{
public:
    void forecast(int, gr_vector_int& required) override
    {
        // A slot begins only if there is data for it, and is then finished even without.
        const bool between_slots = !d_at || d_at->sample() == 0;
        required[0] = between_slots || (d_filler.wants_data(*d_at) && !this->input_ended(0));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!d_at || (d_at->sample() == 0 && d_pacer.is_outdated())) {
            d_at = d_pacer.begin(this->d_plan);
            d_is_first = true;
        }
        if (!d_at)
            return idle();
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const bool padding = ninput_items[0] == 0 && this->input_ended(0);
        this->get_tags_in_window(d_data_tags, 0, 0, ninput_items[0]);
        std::stable_sort(d_data_tags.begin(), d_data_tags.end(), gr::tag_t::offset_compare);
        auto tag = d_data_tags.begin();

        int consumed = 0, produced = 0;
        while (produced < noutput_items) {
            const int data_left = ninput_items[0] - consumed;
            if (d_at->sample() == 0 && d_clock && produced > 0)
                break;
            if (d_at->sample() == 0 &&
                (data_left == 0 || (d_clock && !d_clock->wait_until_due(d_at->slot()))))
                break;
            const int width = d_filler.width;
            const auto [part, taken] =
                d_filler.fill(*d_at, in + consumed * width, data_left, padding,
                              out + produced * width, noutput_items - produced);
            if (part.items == 0)
                break;

            const std::uint64_t offset = this->nitems_written(0) + produced;
            if (d_at->sample() == 0 && (std::exchange(d_is_first, false) || d_tags))
                this->add_item_tag(0, offset, names().tdd_slot, pmt::from_uint64(d_at->slot()));
            if (part.offset == 0 && d_tags)
                this->add_item_tag(0, offset, names().tdd_period, period_name(part.kind()));

            const std::uint64_t first = this->nitems_read(0) + consumed;
            for (; tag != d_data_tags.end() && tag->offset < first + taken; ++tag) {
                if (tag->key != names().tdd_slot)
                    this->add_item_tag(0, offset + tag->offset - first, tag->key, tag->value,
                                       tag->srcid);
            }
            consumed += taken;
            produced += part.items;
            d_at->advance(part.items);
        }
        this->consume_each(consumed);
        return produced > 0 ? produced : idle();
    }

    slot_writer(const std::string& name,
                plan::sptr plan,
                std::optional<int> ap,
                int width,
                bool tags,
                radio_clock::sptr clock)
        : Block(name, std::move(plan), vectors(width), vectors(width)), d_filler(ap, width),
          d_tags(tags), d_clock(std::move(clock)), d_pacer(d_clock)
    {
        if (ap)
            this->checked_ap(*ap);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

private:
    void reset() override { d_at.reset(); }

    int idle() const { return d_clock && d_clock->closed() ? int(gr::block::WORK_DONE) : 0; }

    const slot_filler d_filler;
    const bool d_tags;
    const radio_clock::sptr d_clock;
    slot_pacer d_pacer;
    std::optional<slot_cursor> d_at;
    bool d_is_first = true; //!< of its count
    std::vector<gr::tag_t> d_data_tags;
};

} // namespace gr::tddcal
