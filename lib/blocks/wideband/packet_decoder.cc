// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/packet_decoder.h>

#include "core/decibels.h"
#include "core/packets/sinr_learner.h"
#include "core/packets/unacknowledged_block.h"
#include "grid_tools.h"

#include <mutex>

namespace gr::tddcal {
namespace {

constexpr double least_power = 0.4; // of a symbol that is not idle

class packet_decoder_impl : public packet_decoder
{
public:
    packet_decoder_impl(const plan::sptr& plan,
                        int ue,
                        const std::string& modulation,
                        int warmup_slots)
        : packet_decoder("packet_decoder", plan, vectors(1), no_streams()),
          d_band(plan->ofdm->subcarriers), d_warmup(warmup_slots), d_block(modulation, d_band),
          d_modem(d_band, stream_key(plan->cell_id, checked_ue(*plan, ue)))
    {
        set_output_multiple(d_band);
        message_port_register_out(grid_names().pdus);
        reset();
    }

    packet_figures figures() const override
    {
        const std::lock_guard lock(d_figures_mutex);
        return d_figures;
    }

    int general_work(int items,
                     gr_vector_int&,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star&) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        for (int done = 0; done < items; done += d_band) {
            get_tags_in_window(d_tags, 0, done, done + d_band);
            for (const gr::tag_t& tag : d_tags)
                read_tag(tag);
            d_counts = {};
            if (energy(in + done, d_band) > least_power * d_band)
                read_symbol(in + done);
            count();
            for (const bytes& packet : d_receiver->take())
                publish(packet);
        }
        consume_each(items);
        return 0;
    }

    void forecast(int items, gr_vector_int& required) override { required[0] = items; }

private:
    void reset() override
    {
        d_receiver.emplace(d_counts);
        d_recent.clear();
        d_sinr.clear();
        d_weights.assign(d_band, 1);
        d_first_slot.reset();
        d_slot = 0;
        const std::lock_guard lock(d_figures_mutex);
        d_figures = {};
    }

    void read_tag(const gr::tag_t& tag)
    {
        try {
            if (tag.key == names().tdd_slot) {
                d_slot = decode_slot(tag.value);
                d_first_slot = d_first_slot.value_or(d_slot);
            } else if (tag.key == grid_names().tdd_sinr &&
                       !weights_from(pmt::f32vector_elements(tag.value), d_weights)) {
                count_dropped();
            }
        } catch (const std::exception&) {
            count_dropped();
        }
    }

    //! Nothing marks where a block starts, so after a failure it tries again one symbol on.
    void read_symbol(const gr_complex* elements)
    {
        // Only an SINR near the MCS's own is in doubt, so the LLRs are scaled for that.
        const auto usual = static_cast<float>(power_of(d_block.mcs.safe_sinr_db()));
        d_recent.insert(d_recent.end(), elements, elements + d_band);
        for (const float weight : d_weights)
            d_sinr.push_back(usual * weight);
        if (static_cast<int>(d_recent.size()) < d_block.place.elements)
            return;
        transport_decoder code(d_block.format);
        const auto data = d_modem.read(code, d_block.place, d_recent.data(), d_sinr.data());
        if (data)
            d_receiver->read_unacknowledged(*data);
        const int used = data ? d_block.place.elements : d_band;
        d_recent.erase(d_recent.begin(), d_recent.begin() + used);
        d_sinr.erase(d_sinr.begin(), d_sinr.begin() + used);
    }

    void count()
    {
        const std::int64_t slots = d_slot - d_first_slot.value_or(0) - d_warmup + 1;
        if (slots <= 0)
            return;
        const std::lock_guard lock(d_figures_mutex);
        d_figures.slots = slots;
        d_figures.packets += d_counts.received;
        d_figures.bytes += d_counts.received_bytes;
        d_figures.lost += d_counts.missed;
        const int symbol_bytes = d_block.format.bits / 8 / (d_block.place.elements / d_band);
        d_figures.quiet_bytes = d_counts.received > 0 ? 0 : d_figures.quiet_bytes + symbol_bytes;
    }

    void publish(const bytes& payload)
    {
        if (has_subscribers(*this, grid_names().pdus))
            message_port_pub(
                grid_names().pdus,
                pmt::cons(pmt::dict_add(pmt::make_dict(), names().slot, pmt::from_uint64(d_slot)),
                          pmt::init_u8vector(payload.size(), payload)));
    }

    const int d_band, d_warmup;
    const unacknowledged_block d_block;
    block_modem d_modem;
    std::vector<gr_complex> d_recent; //!< the symbols that may begin the next block
    std::vector<float> d_sinr;        //!< of their elements
    link_status d_counts;             //!< of one symbol
    std::optional<arq_receiver> d_receiver;
    std::vector<float> d_weights;
    std::vector<gr::tag_t> d_tags;
    std::optional<std::int64_t> d_first_slot;
    std::int64_t d_slot = 0;
    mutable std::mutex d_figures_mutex;
    packet_figures d_figures;
};

} // namespace

packet_decoder::sptr
packet_decoder::make(plan::sptr plan, int ue, const std::string& modulation, int warmup_slots)
{
    return gnuradio::make_block_sptr<packet_decoder_impl>(wideband(plan), ue, modulation,
                                                          warmup_slots);
}

} // namespace gr::tddcal
