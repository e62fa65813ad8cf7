// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/grid_monitor.h>

#include "core/ofdm/grid_score.h"
#include "grid_tools.h"
#include "runtime/slot_inbox.h"

#include <deque>
#include <mutex>

namespace gr::tddcal {
namespace {

constexpr std::size_t most_slots = 4096, most_symbols = 4000;
constexpr int symbol_step = 101; // a prime, so that it falls on every subcarrier

class grid_monitor_impl : public grid_monitor
{
public:
    grid_monitor_impl(const plan::sptr& plan, int ue, bool uplink, int warmup_slots)
        : grid_monitor("grid_monitor", plan, vectors(1), no_streams()), d_ue(checked_ue(*plan, ue)),
          d_warmup(warmup_slots), d_band(plan->ofdm->subcarriers), d_uplink(uplink)
    {
        listen(grid_names().sent, [this](const pmt::pmt_t& message) {
            auto sent = decode_sent(message, d_ue);
            return !sent || d_sent.put(sent->slot, std::move(sent->grid));
        });
        reset();
    }

    grid_figures figures() const override
    {
        const std::lock_guard lock(d_figures_mutex);
        return d_figures;
    }

    std::vector<std::pair<std::int64_t, double>> take_slots() override
    {
        const std::lock_guard lock(d_figures_mutex);
        const auto taken = std::exchange(d_recent, {});
        return { taken.begin(), taken.end() };
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        // What was sent is posted before it is received, but perhaps not before this call began.
        if (!empty_handled_p())
            return 0;
        get_tags_in_window(d_tags, 0, 0, items, names().tdd_slot);
        for (const gr::tag_t& tag : d_tags) {
            if (tag.offset > nitems_read(0))
                items = std::min(items, static_cast<int>(tag.offset - nitems_read(0)));
            else
                begin_slot(tag.value);
        }
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        const int count = std::min(items, d_elements - static_cast<int>(d_received.size()));
        d_received.insert(d_received.end(), in, in + count);
        if (count > 0 && static_cast<int>(d_received.size()) == d_elements)
            score();
        consume_each(items);
        return 0;
    }

private:
    void reset() override
    {
        d_sent.clear();
        d_first_slot.reset();
        d_received.clear();
        d_elements = 0;
        const std::lock_guard lock(d_figures_mutex);
        d_figures = {};
        d_figures.error.resize(d_band);
        d_recent.clear();
        d_sampled = 0;
    }

    void begin_slot(const pmt::pmt_t& tag)
    {
        d_received.clear();
        d_elements = 0;
        try {
            d_slot = decode_slot(tag);
        } catch (const std::exception&) {
            return count_dropped();
        }
        const slot_symbols symbols(*d_plan->ofdm, slot_cursor(d_plan, d_slot).periods());
        d_elements = elements_of(*d_plan, d_uplink ? symbols.uplink : symbols.downlink);
        d_first_slot = d_first_slot.value_or(d_slot);
    }

    void score()
    {
        const auto* sent = d_sent.newest_until(d_slot);
        std::optional<grid_score> result;
        if (sent && sent->first == d_slot && sent->second.size() == d_received.size())
            result.emplace(sent->second.data(), d_received.data(), d_elements / d_band, d_band);

        const std::lock_guard lock(d_figures_mutex);
        d_recent.emplace_back(d_slot, result ? result->bits : 0);
        if (d_recent.size() > most_slots)
            d_recent.pop_front();
        if (d_slot - *d_first_slot < d_warmup)
            return;
        // Slots that never came, and those of the other UEs in a round robin, carried nothing for
        // this one.
        const std::int64_t slots = d_figures.slots ? std::max<std::int64_t>(d_slot - d_scored, 1)
                                   : d_plan->ofdm->round_robin ? d_plan->ues
                                                               : 1;
        d_scored = d_slot;
        d_figures.slots += slots;
        d_figures.elements += static_cast<double>(slots) * d_elements;
        if (!result)
            return;
        d_figures.bits += result->bits * d_elements;
        d_figures.signal += result->signal;
        for (int i = 0; i < d_band; ++i)
            d_figures.error[i] += result->error[i];
        for (int i = static_cast<int>(d_slot % symbol_step); i < d_elements; i += symbol_step) {
            d_figures.symbols.resize(std::min(d_sampled + 1, most_symbols));
            d_figures.symbols[d_sampled++ % most_symbols] = d_received[i];
        }
    }

    const int d_ue, d_warmup, d_band;
    const bool d_uplink;
    slot_inbox<std::vector<gr_complex>> d_sent{ 256 };
    std::vector<gr::tag_t> d_tags;
    std::optional<std::int64_t> d_first_slot;
    std::int64_t d_slot = 0, d_scored = 0;
    int d_elements = 0;
    std::vector<gr_complex> d_received;

    mutable std::mutex d_figures_mutex;
    grid_figures d_figures;
    std::deque<std::pair<std::int64_t, double>> d_recent;
    std::size_t d_sampled = 0;
};

} // namespace

grid_monitor::sptr grid_monitor::make(plan::sptr plan, int ue, bool uplink, int warmup_slots)
{
    return gnuradio::make_block_sptr<grid_monitor_impl>(wideband(plan), ue, uplink, warmup_slots);
}

} // namespace gr::tddcal
