// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/packet_decoder.h>

#include "core/packets/packet_stream.h"
#include "core/packets/symbol_code.h"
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
          d_key(stream_key(plan->cell_id, checked_ue(*plan, ue))), d_band(plan->ofdm->subcarriers),
          d_warmup(warmup_slots), d_code(mcs_table()[mcs_index(modulation)], d_band, d_band, d_key),
          d_cell(d_code.bytes())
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
            std::vector<packet_reader::packet> packets;
            if (energy(in + done, d_band) > least_power * d_band) {
                d_code.decode(in + done, d_weights.data(), d_cell.data());
                packets = d_reader->read_cell(d_cell);
            }
            count(packets);
            for (const auto& packet : packets) {
                if (!packet.is_filler)
                    publish(packet.payload);
            }
        }
        consume_each(items);
        return 0;
    }

    void forecast(int items, gr_vector_int& required) override { required[0] = items; }

private:
    void reset() override
    {
        d_reader.emplace(d_key);
        d_weights.assign(d_band, 1);
        d_first_slot.reset();
        d_slot = d_expected = 0;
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

    void count(const std::vector<packet_reader::packet>& packets)
    {
        const std::lock_guard lock(d_figures_mutex);
        const std::int64_t slots = d_slot - d_first_slot.value_or(0) - d_warmup + 1;
        packet_figures next = d_figures;
        next.slots = slots;
        next.quiet_bytes = packets.empty() ? next.quiet_bytes + d_cell.size() - cell_overhead : 0;
        for (const auto& packet : packets) {
            // A number that goes back is from an encoder that has started again.
            const std::uint32_t gap = packet.number - std::exchange(d_expected, packet.number + 1);
            next.lost += gap < 1U << 31 ? gap : 0;
            next.bytes += packet.payload.size();
            ++next.packets;
        }
        if (slots > 0)
            d_figures = next;
    }

    void publish(const bytes& payload)
    {
        if (has_subscribers(*this, grid_names().pdus))
            message_port_pub(
                grid_names().pdus,
                pmt::cons(pmt::dict_add(pmt::make_dict(), names().slot, pmt::from_uint64(d_slot)),
                          pmt::init_u8vector(payload.size(), payload)));
    }

    const std::uint32_t d_key;
    const int d_band, d_warmup;
    symbol_code d_code;
    bytes d_cell;
    std::optional<packet_reader> d_reader;
    std::vector<float> d_weights;
    std::vector<gr::tag_t> d_tags;
    std::optional<std::int64_t> d_first_slot;
    std::int64_t d_slot = 0;
    std::uint32_t d_expected = 0;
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
