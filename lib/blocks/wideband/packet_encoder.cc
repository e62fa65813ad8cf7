// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/packet_encoder.h>

#include "core/packets/packet_stream.h"
#include "core/packets/symbol_code.h"
#include "grid_tools.h"

#include <random>

namespace gr::tddcal {
namespace {

class packet_encoder_impl : public packet_encoder
{
public:
    packet_encoder_impl(const plan::sptr& plan,
                        int ue,
                        const std::string& modulation,
                        int queue_packets,
                        int fill_bytes)
        : packet_encoder("packet_encoder", plan, no_streams(), vectors(1)),
          d_key(stream_key(plan->cell_id, checked_ue(*plan, ue))), d_band(plan->ofdm->subcarriers),
          d_limit(queue_packets), d_code(mcs_table()[mcs_index(modulation)], d_band, d_band, d_key),
          d_cell(d_code.bytes())
    {
        if (queue_packets < 1)
            throw std::invalid_argument("queue_packets: must be at least 1");
        if (fill_bytes < 0 || std::size_t(fill_bytes) > largest_packet)
            throw std::invalid_argument("fill_bytes: must be from 0 to " +
                                        std::to_string(largest_packet));
        d_fill.resize(fill_bytes);
        set_output_multiple(d_band);
        listen(grid_names().pdus, [this](const pmt::pmt_t& pdu) {
            take(pmt::u8vector_elements(pmt::cdr(pdu)));
            return true;
        });
        reset();
    }

    std::uint64_t accepted_packets() const override { return d_accepted; }
    std::uint64_t dropped_packets() const override { return d_dropped + dropped_messages(); }
    std::uint64_t refused_packets() const override { return d_refused; }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<gr_complex*>(output_items[0]);
        int produced = 0;
        for (; produced + d_band <= noutput_items; produced += d_band) {
            while (!d_fill.empty() && d_writer->waiting_bytes() < d_cell.size()) {
                std::generate(d_fill.begin(), d_fill.end(), [this] { return d_random() >> 8; });
                d_writer->put(d_fill, true);
                ++d_accepted;
            }
            if (d_writer->waiting_bytes() == 0)
                break;
            d_writer->write_cell(d_cell);
            d_code.encode(d_cell.data(), out + produced);
        }
        return produced;
    }

private:
    void reset() override
    {
        d_writer.emplace(d_key);
        d_random.seed(d_key + 1);
    }

    void take(const bytes& payload)
    {
        if (payload.empty() || payload.size() > largest_packet) {
            if (d_refused++ == 0)
                d_logger->warn("refusing a packet of {:d} bytes; each must have 1 to {:d}",
                               payload.size(), largest_packet);
        } else if (d_writer->waiting_packets() >= d_limit) {
            ++d_dropped;
        } else {
            d_writer->put(payload);
            ++d_accepted;
        }
    }

    const std::uint32_t d_key;
    const int d_band;
    const std::size_t d_limit;
    symbol_code d_code;
    bytes d_cell, d_fill;
    std::optional<packet_writer> d_writer;
    std::minstd_rand d_random;
    std::atomic<std::uint64_t> d_accepted{ 0 }, d_dropped{ 0 }, d_refused{ 0 };
};

} // namespace

packet_encoder::sptr packet_encoder::make(
    plan::sptr plan, int ue, const std::string& modulation, int queue_packets, int fill_bytes)
{
    return gnuradio::make_block_sptr<packet_encoder_impl>(wideband(plan), ue, modulation,
                                                          queue_packets, fill_bytes);
}

} // namespace gr::tddcal
