// SPDX-License-Identifier: GPL-3.0-or-later
#include "segments.h"

#include <algorithm>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr std::size_t last_flag = 0x4000, filler_flag = 0x8000, offset_mask = last_flag - 1;
constexpr std::size_t flow_flag = 0x8000, distance_bytes = 2;
constexpr std::size_t largest_sent = largest_packet + record_overhead + distance_bytes;
static_assert(largest_sent <= offset_mask);

constexpr std::size_t flow_classes = 1024;      // flows of one class keep their order among them
constexpr std::size_t half_of_numbers = 0x8000; // a number further ahead than this is behind

} // namespace

arq_sender::arq_sender(const queue_settings& queue, link_status& counts, link_cipher* cipher)
    : d_counts(counts), d_cipher(cipher), d_queue(queue, counts), d_flow_ends(flow_classes)
{
}

void arq_sender::set_time(std::int64_t now)
{
    d_now = now;
    if (d_cipher)
        d_cipher->set_time(now, d_signalling_end > d_oldest);
}

bool arq_sender::has_signalling() const
{
    return d_cipher && (d_cipher->has_signalling() || d_signalling_end > d_oldest);
}

void arq_sender::put(bytes payload, std::int64_t now, bool is_filler)
{
    ++d_counts.offered;
    if (payload.empty() || payload.size() > largest_packet)
        ++d_counts.refused;
    else
        d_queue.push(std::move(payload), now, is_filler);
}

arq_sender::packet* arq_sender::open_packet(std::uint64_t number)
{
    packet* found = number >= d_oldest ? &d_open[number - d_oldest] : nullptr;
    return found && !found->is_given_up ? found : nullptr;
}

std::optional<arq_sender::packet> arq_sender::next_packet()
{
    const std::uint64_t end = d_oldest + d_open.size() + 1;
    packet next;
    if (d_cipher && d_cipher->has_signalling()) {
        next.payload = d_cipher->take_signalling();
        next.is_signalling = true;
        d_signalling_end = end;
        return next;
    }
    if (d_cipher && d_cipher->state() != attachment::attached)
        return std::nullopt;
    auto queued = d_queue.pop(d_now);
    if (!queued)
        return std::nullopt;
    next.user_bytes = queued->payload.size();
    next.payload =
        d_cipher ? d_cipher->seal(queued->payload, queued->is_filler) : std::move(queued->payload);
    next.is_filler = queued->is_filler;
    next.is_of_flow = queued->flow_hash.has_value();
    if (next.is_of_flow) {
        const auto last_end = std::exchange(d_flow_ends[*queued->flow_hash % flow_classes], end);
        append(next.payload, last_end > d_oldest ? end - last_end : 0, distance_bytes);
    }
    return next;
}

bool arq_sender::open_next()
{
    auto next = d_open.size() < packet_window ? next_packet() : std::nullopt;
    if (!next)
        return false;
    next->unconfirmed = next->payload.size();
    d_due.push_back({ d_oldest + d_open.size(), 0, next->unconfirmed, 0 });
    d_open.push_back(std::move(*next));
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
        append(block, length | (from->is_of_flow ? flow_flag : 0), 2);
        append(block, next.offset | (is_last ? last_flag : 0) | (from->is_filler ? filler_flag : 0),
               2);
        const auto first = from->payload.begin() + next.offset;
        block.insert(block.end(), first, first + length);
        written.push_back({ next.number, next.offset, length, next.transmissions + 1 });
        if (next.transmissions > 0 && !std::exchange(from->is_retransmitted, true))
            d_counts.sent_again += !from->is_signalling;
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
            d_counts.sent_again += !of->is_signalling && !std::exchange(of->is_retransmitted, true);
    }
}

void arq_sender::retransmit_all()
{
    if (d_cipher) {
        give_up_open();
        d_cipher->peer_restarted();
    }
    d_due.clear();
    for (packet& each : d_open) {
        each.unconfirmed = each.payload.size();
        d_due.push_back({ d_oldest + d_due.size(), 0, each.unconfirmed, 1 });
    }
}

void arq_sender::give_up_open()
{
    for (packet& each : d_open)
        each.is_given_up = true;
    close_settled();
    d_due.clear();
}

void arq_sender::give_up(std::int64_t before)
{
    give_up_open();
    d_queue.give_up(before);
}

//! A packet is delivered only once none before it holds it up at the receiver.
void arq_sender::close_settled()
{
    while (!d_open.empty() && (d_open.front().unconfirmed == 0 || d_open.front().is_given_up)) {
        if (!d_open.front().is_signalling) {
            const bool has_arrived = d_open.front().unconfirmed == 0;
            ++(has_arrived ? d_counts.delivered : d_counts.lost);
            d_counts.delivered_bytes += has_arrived ? d_open.front().user_bytes : 0;
            --d_counts.waiting;
        }
        d_open.pop_front();
        ++d_oldest;
    }
}

bool arq_receiver::read(const bytes& block)
{
    bool is_sound = true;
    for (std::size_t at = 0; is_sound && at + segment_overhead < block.size();) {
        const std::size_t length = number_at(block, at + 2, 2) & ~flow_flag;
        const std::size_t data = at + segment_overhead;
        if (length == 0)
            break;
        is_sound = length <= block.size() - data && place(block, at, length);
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

bool arq_receiver::place(const bytes& block, std::size_t at, std::size_t size)
{
    const std::size_t ahead = static_cast<std::uint16_t>(number_at(block, at, 2) - d_next);
    const std::size_t field = number_at(block, at + 4, 2);
    const std::size_t offset = field & offset_mask, end = offset + size;
    if (ahead >= half_of_numbers) // a repeat, whose acknowledgement was lost
        return true;
    if (ahead >= packet_window || end > largest_sent)
        return false;
    d_open.resize(std::max(d_open.size(), ahead + 1));
    packet& into = d_open[ahead];
    if (into.is_passed_on)
        return true;
    const bool is_last = field & last_flag;
    if ((into.has_end && end > into.payload.size()) || (is_last && end < into.payload.size()))
        return false;

    into.payload.resize(std::max(into.payload.size(), end));
    into.has.resize(into.payload.size());
    std::copy_n(&block[at + segment_overhead], size, &into.payload[offset]);
    const auto first = into.has.begin() + offset;
    into.count += std::count(first, first + size, false);
    std::fill(first, first + size, true);
    into.has_end |= is_last;
    into.is_filler = field & filler_flag;
    into.is_of_flow = (number_at(block, at + 2, 2) & flow_flag) && into.has.size() > distance_bytes;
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

std::vector<bytes> arq_receiver::take()
{
    pass_on_flows();
    return std::exchange(d_whole, {});
}

void arq_receiver::pass_on(packet& whole)
{
    using content = link_cipher::content;
    whole.is_passed_on = true;
    bytes payload = std::move(whole.payload);
    payload.resize(payload.size() - (whole.is_of_flow ? distance_bytes : 0));
    const content kind = d_cipher          ? d_cipher->open(payload)
                         : whole.is_filler ? content::filler
                                           : content::packet;
    if (kind == content::signalling)
        return;
    if (kind == content::rejected || payload.empty() || payload.size() > largest_packet) {
        ++d_counts.rejected;
        return;
    }
    ++d_counts.received;
    d_counts.received_bytes += payload.size();
    if (kind == content::packet)
        d_whole.push_back(std::move(payload));
}

void arq_receiver::pass_on_flows()
{
    for (std::size_t ahead = 0; ahead < d_open.size(); ++ahead) {
        packet& each = d_open[ahead];
        if (each.is_passed_on || !each.is_of_flow || !each.is_whole())
            continue;
        const std::size_t distance =
            number_at(each.payload, each.payload.size() - distance_bytes, distance_bytes);
        if (distance == 0 || distance > ahead || d_open[ahead - distance].is_passed_on)
            pass_on(each);
    }
}

void arq_receiver::close_next(bool meant)
{
    ++d_next;
    if (d_open.empty() || !d_open.front().is_whole())
        d_counts.missed += meant;
    else if (!d_open.front().is_passed_on)
        pass_on(d_open.front());
    if (!d_open.empty())
        d_open.pop_front();
}

void arq_receiver::close_whole()
{
    while (!d_open.empty() && d_open.front().is_whole())
        close_next();
}

} // namespace gr::tddcal
