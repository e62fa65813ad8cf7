// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_stream.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr std::size_t no_start = 0xffff, length_bytes = 2, number_bytes = 4;
constexpr std::size_t filler_mark = 0x8000;

} // namespace

packet_writer::packet_writer(std::uint32_t key) : d_crc(keyed_crc(key)) {}

void packet_writer::put(const bytes& payload, bool is_filler)
{
    bytes& packet = d_packets.emplace_back();
    append(packet, payload.size() | (is_filler ? filler_mark : 0), length_bytes);
    append(packet, d_number++, number_bytes);
    packet.insert(packet.end(), payload.begin(), payload.end());
    append(packet, d_crc.compute(packet), crc_bytes);
    d_waiting += packet.size();
}

void packet_writer::write_cell(bytes& cell)
{
    std::fill(cell.begin(), cell.end(), 0);
    std::size_t start = no_start;
    for (std::size_t at = cell_overhead; !d_packets.empty() && at < cell.size();) {
        if (d_written == 0 && cell.size() - at < length_bytes)
            break;
        if (d_written == 0)
            start = std::min(start, at);
        const bytes& packet = d_packets.front();
        const std::size_t count = std::min(packet.size() - d_written, cell.size() - at);
        std::copy_n(&packet[d_written], count, &cell[at]);
        at += count;
        d_waiting -= count;
        if ((d_written += count) == packet.size()) {
            d_packets.pop_front();
            d_written = 0;
        }
    }
    cell[0] = static_cast<std::uint8_t>(start);
    cell[1] = static_cast<std::uint8_t>(start >> 8);
}

packet_reader::packet_reader(std::uint32_t key) : d_crc(keyed_crc(key)) {}

std::vector<packet_reader::packet> packet_reader::read_cell(const bytes& cell)
{
    std::vector<packet> found;
    const auto take = [&](std::size_t at) {
        const std::size_t count = std::min(d_missing, cell.size() - at);
        d_partial.insert(d_partial.end(), cell.begin() + at, cell.begin() + at + count);
        if (count > 0 && (d_missing -= count) == 0)
            finish(found);
        return count;
    };
    take(cell_overhead);
    for (std::size_t at = number_at(cell, 0, cell_overhead);
         at >= cell_overhead && at + length_bytes <= cell.size(); at += take(at)) {
        const std::size_t length = number_at(cell, at, length_bytes) & ~filler_mark;
        d_partial.clear();
        d_missing = length > 0 && length <= largest_packet ? length + packet_overhead : 0;
        if (d_missing == 0)
            break;
    }
    return found;
}

void packet_reader::finish(std::vector<packet>& found)
{
    const std::size_t end = d_partial.size() - crc_bytes;
    if (d_crc.compute(d_partial.data(), end) == number_at(d_partial, end, crc_bytes))
        found.push_back(
            { number_at(d_partial, length_bytes, number_bytes),
              { d_partial.begin() + length_bytes + number_bytes, d_partial.begin() + end },
              (number_at(d_partial, 0, length_bytes) & filler_mark) != 0 });
}

} // namespace gr::tddcal
