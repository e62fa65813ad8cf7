// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_end.h"

#include "requests.h"

namespace gr::tddcal {
namespace {

packet_ring shared_ring(int antennas, const loopback_socket& with)
{
    const file_handle memory = packet_ring::allocate(antennas);
    with.send_file(memory);
    return { memory, std::size_t(antennas) };
}

} // namespace

stream_end::stream_end(virtual_radio& radio,
                       bool transmits,
                       bool runs_ahead,
                       const loopback_socket& to)
    : d_radio(radio), d_transmits(transmits), d_runs_ahead(runs_ahead),
      d_ring(shared_ring(radio.antennas(), to))
{
}

bool stream_end::exchange()
{
    const bool wakes = d_transmits ? collect() : deliver();
    if (wakes)
        d_ring.ring();
    return wakes;
}

bool stream_end::deliver()
{
    const std::uint64_t wanted = d_ring.wants();
    if (wanted == d_answered)
        return false;
    while (!d_ring.is_full() && (d_delivered < wanted || d_runs_ahead) &&
           d_radio.rx.next_packet(protocol::largest_packet, d_packet)) {
        const auto [head, samples] = d_ring.back();
        const std::size_t count = d_packet.samples.size() / d_radio.antennas();
        *head = { protocol::type::samples, d_packet.overflow ? protocol::overflow : 0U,
                  d_packet.time, count };
        std::copy(d_packet.samples.begin(), d_packet.samples.end(), samples);
        d_delivered += count;
        d_ring.push();
        if (d_packet.overflow || d_ring.is_full())
            return true;
    }
    if (d_delivered >= wanted)
        d_answered = wanted;
    return d_delivered >= wanted;
}

bool stream_end::collect()
{
    for (std::uint32_t taken = 0;
         taken < packet_ring::packets && !d_ring.is_empty() && d_radio.tx.can_take_more();
         ++taken, d_ring.pop()) {
        const protocol::header head = checked(*d_ring.front().head);
        d_has_sent = true;
        if (head.what == protocol::type::stop_sending)
            d_radio.tx.stop_sending();
        else
            d_radio.tx.send(head.flags & protocol::timed ? std::optional(head.time) : std::nullopt,
                            d_ring.front().samples, static_cast<int>(head.count),
                            head.flags & protocol::end_of_burst, d_radio.now());
    }
    return d_ring.wants() > 0 && !d_ring.is_full() && d_ring.wants().exchange(0) > 0;
}

bool stream_end::owes_a_request() const
{
    const std::uint64_t wanted = d_ring.wants();
    return !d_transmits && wanted > 0 && (d_delivered >= wanted || d_ring.is_full()) &&
           d_radio.rx.streams() && !d_radio.rx.has_overflowed();
}

void stream_end::end()
{
    if (d_has_sent)
        d_radio.tx.stop_sending();
}

} // namespace gr::tddcal
