// SPDX-License-Identifier: GPL-3.0-or-later
#include "segments.h"

#include <algorithm>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr std::size_t last_flag = 0x4000, filler_flag = 0x8000, offset_mask = last_flag - 1;
static_assert(largest_packet <= offset_mask);

constexpr std::size_t half_of_numbers = 0x8000; // a number further ahead than this is behind

} // namespace

arq_sender::arq_sender(std::size_t queue_packets, link_status& counts)
    : d_limit(queue_packets), d_counts(counts)
{
}

void arq_sender::put(bytes payload, std::int64_t now, bool is_filler)
{
    ++d_counts.offered;
    if (payload.empty() || payload.size() > largest_packet) {
        ++d_counts.refused;
    } else if (d_queue.size() >= d_limit) {
        ++d_counts.dropped;
    } else {
        ++d_counts.waiting;
        d_queue.push_back({ std::move(payload), now, is_filler });
    }
}

arq_sender::packet* arq_sender::open_packet(std::uint64_t number)
{
    packet* found = number >= d_oldest ? &d_open[number - d_oldest] : nullptr;
    return found && !found->is_given_up ? found : nullptr;
}

bool arq_sender::open_next()
{
    if (d_queue.empty() || d_open.size() >= packet_window)
        return false;
    d_due.push_back({ d_oldest + d_open.size(), 0, d_queue.front().payload.size(), 0 });
    d_open.push_back(std::move(d_queue.front()));
    d_queue.pop_front();
    return true;
}

void arq_sender::write(bytes& block, std::size_t size, segments& written)
{
    while (block.size() + segment_overhead < size && (!d_due.empty() || open_next())) {
        segment& next = d_due.front();
        packet* const from = open_packet(next.number);
        if (!from) {
            d_due.pop_front();
            continue;
        }
        const std::size_t length = std::min(next.length, size - block.size() - segment_overhead);
        const bool is_last = next.offset + length == from->payload.size();
        append(block, next.number, 2);
        append(block, length, 2);
        append(block, next.offset | (is_last ? last_flag : 0) | (from->is_filler ? filler_flag : 0),
               2);
        const auto first = from->payload.begin() + next.offset;
        block.insert(block.end(), first, first + length);
        written.push_back({ next.number, next.offset, length, next.transmissions + 1 });
        if (next.transmissions > 0 && !std::exchange(from->is_retransmitted, true))
            ++d_counts.sent_again;
        next.offset += length;
        if ((next.length -= length) == 0)
            d_due.pop_front();
    }
}

void arq_sender::settle(const segments& written, bool arrived)
{
    for (const segment& each : written) {
        packet* const of = open_packet(each.number);
        if (of && arrived) {
            of->unconfirmed -= each.length;
        } else if (of && each.transmissions >= most_transmissions) {
            of->is_given_up = true;
        } else if (of) {
            const auto is_older = [](const segment& a, const segment& b) {
                return a.number < b.number;
            };
            d_due.insert(std::upper_bound(d_due.begin(), d_due.end(), each, is_older), each);
        }
    }
    close_settled();
}

void arq_sender::count_retransmission(const segments& written)
{
    for (const segment& each : written) {
        if (packet* const of = open_packet(each.number))
            d_counts.sent_again += !std::exchange(of->is_retransmitted, true);
    }
}

void arq_sender::retransmit_all()
{
    d_due.clear();
    for (packet& each : d_open) {
        each.unconfirmed = each.payload.size();
        d_due.push_back({ d_oldest + d_due.size(), 0, each.unconfirmed, 1 });
    }
}

void arq_sender::give_up(std::int64_t before)
{
    for (packet& each : d_open)
        each.is_given_up = true;
    close_settled();
    d_due.clear();
    for (; !d_queue.empty() && d_queue.front().since < before; d_queue.pop_front()) {
        --d_counts.waiting;
        ++d_counts.lost;
    }
}

//! A packet is delivered only once none before it holds it up at the receiver.
void arq_sender::close_settled()
{
    while (!d_open.empty() && (d_open.front().unconfirmed == 0 || d_open.front().is_given_up)) {
        ++(d_open.front().unconfirmed == 0 ? d_counts.delivered : d_counts.lost);
        --d_counts.waiting;
        d_open.pop_front();
        ++d_oldest;
    }
}

bool arq_receiver::read(const bytes& block)
{
    bool is_sound = true;
    for (std::size_t at = 0; is_sound && at + segment_overhead < block.size();) {
        const std::size_t length = number_at(block, at + 2, 2), data = at + segment_overhead;
        if (length == 0)
            break;
        is_sound = length <= block.size() - data &&
                   place(static_cast<std::uint16_t>(number_at(block, at, 2)),
                         number_at(block, at + 4, 2), &block[data], length);
        at = data + length;
    }
    close_whole();
    return is_sound;
}

bool arq_receiver::read_unacknowledged(const bytes& block)
{
    const auto number = static_cast<std::uint16_t>(number_at(block, 0, 2));
    const std::size_t ahead = static_cast<std::uint16_t>(number - d_next);
    // Only a sender that has started again goes back.
    if (ahead >= half_of_numbers || (ahead == 0 && (number_at(block, 4, 2) & offset_mask) == 0))
        restart(number);
    skip_to(number);
    return read(block);
}

bool arq_receiver::place(std::uint16_t number,
                         std::size_t field,
                         const std::uint8_t* data,
                         std::size_t size)
{
    const std::size_t ahead = static_cast<std::uint16_t>(number - d_next);
    const std::size_t offset = field & offset_mask, end = offset + size;
    if (ahead >= half_of_numbers) // a repeat, whose acknowledgement was lost
        return true;
    if (ahead >= packet_window || end > largest_packet)
        return false;
    d_open.resize(std::max(d_open.size(), ahead + 1));
    packet& into = d_open[ahead];
    const bool is_last = field & last_flag;
    if ((into.has_end && end > into.payload.size()) || (is_last && end < into.payload.size()))
        return false;

    into.payload.resize(std::max(into.payload.size(), end));
    into.has.resize(into.payload.size());
    std::copy_n(data, size, &into.payload[offset]);
    const auto first = into.has.begin() + offset;
    into.count += std::count(first, first + size, false);
    std::fill(first, first + size, true);
    into.has_end |= is_last;
    into.is_filler = field & filler_flag;
    return true;
}

void arq_receiver::skip_to(std::uint16_t number, bool meant)
{
    // A true sender is never further behind than its window, so something has misled this end.
    const std::size_t behind = static_cast<std::uint16_t>(d_next - number);
    if (behind > packet_window && behind <= half_of_numbers)
        restart(number);
    while (number != d_next && static_cast<std::uint16_t>(number - d_next) < half_of_numbers)
        close_next(meant);
    close_whole();
}

void arq_receiver::flush()
{
    while (!d_open.empty())
        close_next();
}

void arq_receiver::restart(std::uint16_t number)
{
    flush();
    d_next = number;
}

std::vector<bytes> arq_receiver::take() { return std::exchange(d_whole, {}); }

void arq_receiver::close_next(bool meant)
{
    ++d_next;
    if (d_open.empty() || !d_open.front().is_whole()) {
        d_counts.missed += meant;
    } else {
        ++d_counts.received;
        d_counts.received_bytes += d_open.front().payload.size();
        if (!d_open.front().is_filler)
            d_whole.push_back(std::move(d_open.front().payload));
    }
    if (!d_open.empty())
        d_open.pop_front();
}

void arq_receiver::close_whole()
{
    while (!d_open.empty() && d_open.front().is_whole())
        close_next();
}

} // namespace gr::tddcal
