// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_tools.h"
#include "runtime/messages.h"

#include <gnuradio/tddcal/radio_clock.h>

namespace gr::tddcal {

//! What the APs' and the UEs' framers share: data goes into the network's periods of one kind.
template <class Block>
class slot_writer : public Block
{
public:
    void forecast(int, gr_vector_int& required) override
    {
        // A slot begins only if there is data for it, and is then finished even without.
        const bool between_slots = !d_at || d_at->sample() == 0;
        required[0] = between_slots ||
                      (period_at(d_at->periods().network, d_at->sample()).kind == d_data_kind &&
                       !this->input_ended(0));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        if (!d_at && !begin())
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
            period_part part(layout_of(d_at->periods()), *d_at, noutput_items - produced);
            const period_part network(d_at->periods().network, *d_at, part.items);
            const bool is_data = network.kind() == d_data_kind && !padding;
            part.items = is_data ? std::min(network.items, data_left) : network.items;
            if (part.items == 0)
                break;

            const std::uint64_t offset = this->nitems_written(0) + produced;
            if (d_at->sample() == 0 && (d_tags || offset == 0))
                this->add_item_tag(0, offset, names().tdd_slot, pmt::from_uint64(d_at->slot()));
            if (part.offset == 0 && d_tags)
                this->add_item_tag(0, offset, names().tdd_period, period_name(part.kind()));

            gr_complex* target = out + produced * d_width;
            if (is_data && part.kind() == d_data_kind) {
                std::copy_n(in + consumed * d_width, part.items * d_width, target);
            } else {
                std::fill_n(target, part.items * d_width, 0);
                write_pilots(part, target);
            }
            if (is_data) {
                const std::uint64_t first = this->nitems_read(0) + consumed;
                for (; tag != d_data_tags.end() && tag->offset < first + part.items; ++tag) {
                    if (tag->key != names().tdd_slot)
                        this->add_item_tag(0, offset + tag->offset - first, tag->key, tag->value,
                                           tag->srcid);
                }
                consumed += part.items;
            }
            produced += part.items;
            d_at->advance(part.items);
        }
        this->consume_each(consumed);
        return produced > 0 ? produced : idle();
    }

protected:
    slot_writer(const std::string& name,
                plan::sptr plan,
                int width,
                period_kind data_kind,
                bool tags,
                radio_clock::sptr clock)
        : Block(name, std::move(plan), vectors(width), vectors(width)), d_width(width),
          d_data_kind(data_kind), d_tags(tags), d_clock(std::move(clock))
    {
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    virtual const layout& layout_of(const slot_plan& slot) const = 0;

    //! Writes what belongs in a part without data, over zeros.
    virtual void write_pilots(const period_part& part, gr_complex* out) const = 0;

    const int d_width;

private:
    void reset() override { d_at.reset(); }

    bool begin()
    {
        const auto first = d_clock ? d_clock->wait_for_first_slot() : this->d_plan->first_slot;
        if (first)
            d_at.emplace(this->d_plan, *first);
        return first.has_value();
    }

    int idle() const { return d_clock && d_clock->closed() ? int(gr::block::WORK_DONE) : 0; }

    const period_kind d_data_kind;
    const bool d_tags;
    const radio_clock::sptr d_clock;
    std::optional<slot_cursor> d_at;
    std::vector<gr::tag_t> d_data_tags;
};

} // namespace gr::tddcal
