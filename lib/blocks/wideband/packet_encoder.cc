// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/packet_encoder.h>

#include "core/packets/segments.h"
#include "core/packets/symbol_code.h"
#include "grid_tools.h"

#include <mutex>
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
          d_crc(keyed_crc(d_key))
    {
        if (queue_packets < 1)
            throw std::invalid_argument("queue_packets: must be at least 1");
        if (fill_bytes < 0 || std::size_t(fill_bytes) > largest_packet)
            throw std::invalid_argument("fill_bytes: must be from 0 to " +
                                        std::to_string(largest_packet));
        d_fill.resize(fill_bytes);
        set_output_multiple(block_symbols() * d_band);
        listen(grid_names().pdus, [this](const pmt::pmt_t& pdu) {
            take(pmt::u8vector_elements(pmt::cdr(pdu)));
            return true;
        });
        reset();
    }

    std::uint64_t accepted_packets() const override
    {
        const std::lock_guard lock(d_counts_mutex);
        return d_counts.offered - d_counts.refused - d_counts.dropped;
    }

    std::uint64_t dropped_packets() const override
    {
        const std::lock_guard lock(d_counts_mutex);
        return d_counts.dropped + dropped_messages();
    }

    std::uint64_t refused_packets() const override
    {
        const std::lock_guard lock(d_counts_mutex);
        return d_counts.refused;
    }

    int general_work(int noutput_items,
                     gr_vector_int&,
                     gr_vector_const_void_star&,
                     gr_vector_void_star& output_items) override
    {
        auto* out = static_cast<gr_complex*>(output_items[0]);
        const std::size_t each = d_code.bytes();
        int produced = 0;
        while (produced + block_symbols() * d_band <= noutput_items) {
            bytes block = next_block(block_symbols() * each - crc_bytes);
            if (block.empty())
                break;
            append_crc(block, (block.size() + crc_bytes + each - 1) / each * each, d_crc);
            for (std::size_t at = 0; at < block.size(); at += each, produced += d_band)
                d_code.encode(&block[at], out + produced);
        }
        return produced;
    }

private:
    void reset() override
    {
        d_sender.emplace(d_limit, d_counts);
        d_random.seed(d_key + 1);
    }

    int block_symbols() const
    {
        return static_cast<int>(unacknowledged_block_symbols(d_code.bytes()));
    }

    void take(bytes payload)
    {
        const std::lock_guard lock(d_counts_mutex);
        const std::size_t size = payload.size();
        const bool has_refused = d_counts.refused > 0;
        d_sender->put(std::move(payload), 0);
        if (!has_refused && d_counts.refused > 0)
            d_logger->warn("refusing a packet of {:d} bytes; each must have 1 to {:d}", size,
                           largest_packet);
    }

    bytes next_block(std::size_t room)
    {
        const std::lock_guard lock(d_counts_mutex);
        bytes block;
        arq_sender::segments written;
        d_sender->write(block, room, written);
        while (!d_fill.empty() && block.size() + segment_overhead < room) {
            std::generate(d_fill.begin(), d_fill.end(), [this] { return d_random() >> 8; });
            d_sender->put(d_fill, 0, true);
            d_sender->write(block, room, written);
        }
        d_sender->settle(written, true); // nothing is acknowledged, so nothing is kept
        return block;
    }

    const std::uint32_t d_key;
    const int d_band;
    const std::size_t d_limit;
    symbol_code d_code;
    gr::digital::crc d_crc;
    bytes d_fill;
    std::minstd_rand d_random;
    mutable std::mutex d_counts_mutex;
    link_status d_counts;
    std::optional<arq_sender> d_sender;
};

} // namespace

packet_encoder::sptr packet_encoder::make(
    plan::sptr plan, int ue, const std::string& modulation, int queue_packets, int fill_bytes)
{
    return gnuradio::make_block_sptr<packet_encoder_impl>(wideband(plan), ue, modulation,
                                                          queue_packets, fill_bytes);
}

} // namespace gr::tddcal
