// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/tddcal/packet_encoder.h>

#include "core/packets/unacknowledged_block.h"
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
          d_key(stream_key(plan->cell_id, checked_ue(*plan, ue))), d_limit(queue_packets),
          d_block(modulation, plan->ofdm->subcarriers), d_modem(plan->ofdm->subcarriers, d_key)
    {
        if (queue_packets < 1)
            throw std::invalid_argument("queue_packets: must be at least 1");
        if (fill_bytes < 0 || std::size_t(fill_bytes) > largest_packet)
            throw std::invalid_argument("fill_bytes: must be from 0 to " +
                                        std::to_string(largest_packet));
        d_fill.resize(fill_bytes);
        set_output_multiple(d_block.place.elements);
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
        const int elements = d_block.place.elements;
        int produced = 0;
        for (; produced + elements <= noutput_items; produced += elements) {
            const bytes data = next_block(d_block.format.bits / 8);
            if (data.empty())
                break;
            transport_encoder code = block_modem::encoder_of(d_block.format, data);
            d_modem.write(code, d_block.place, out + produced);
        }
        return produced;
    }

private:
    void reset() override
    {
        d_sender.emplace(d_limit, d_counts);
        d_random.seed(d_key + 1);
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
    const std::size_t d_limit;
    const unacknowledged_block d_block;
    block_modem d_modem;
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
