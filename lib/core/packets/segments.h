// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Packets in blocks of any size, with selective-repeat ARQ, as in NR's RLC (TS 38.322).
//
// A block is a row of segments, and then zeros. A segment is its packet's number (2 bytes), its
// length (2), its offset in the packet with two flags above it (2), and its bytes.

#include "bytes.h"

#include <gnuradio/tddcal/link_status.h>

#include <deque>

namespace gr::tddcal {

constexpr std::size_t segment_overhead = 6;

//! The symbols of a block that nobody acknowledges, at most, if each holds so many bytes. Headers
//! and the CRC then take under a tenth, and a lost block costs few packets.
constexpr std::size_t unacknowledged_block_symbols(std::size_t symbol_bytes)
{
    constexpr std::size_t block_bytes = 128;
    return (block_bytes + symbol_bytes - 1) / symbol_bytes;
}

//! So many packets may be under way. It is well below half of their numbers, which wrap.
constexpr std::size_t packet_window = 8192;

//! At a BLER of a tenth this is ample; it also outlasts a change of MCS.
constexpr int most_transmissions = 10;

//! Counts in a link_status, which must outlive it.
class arq_sender
{
public:
    struct segment {
        std::uint64_t number;
        std::size_t offset, length;
        int transmissions; //!< so far
    };
    using segments = std::vector<segment>;

    arq_sender(std::size_t queue_packets, link_status& counts);

    //! A filler is there only to be counted. `now` is in slots.
    void put(bytes payload, std::int64_t now, bool is_filler = false);

    bool has_queued() const { return !d_queue.empty(); }

    //! Adds segments to a block until it has `size` bytes or nothing is left; retransmissions
    //! go first.
    void write(bytes& block, std::size_t size, segments& written);

    //! Takes the fate of what write() gave.
    void settle(const segments& written, bool arrived);

    //! Counts what write() gave as sent again, for a HARQ that does so by itself.
    void count_retransmission(const segments& written);

    //! For a receiver that has lost its memory. What write() gave before must not be settled.
    void retransmit_all();

    //! Gives up what is under way, and what was put before a time.
    void give_up(std::int64_t before);

    //! The number of the oldest packet that may yet be sent.
    std::uint16_t oldest() const { return static_cast<std::uint16_t>(d_oldest); }

private:
    struct packet {
        bytes payload;
        std::int64_t since;
        bool is_filler;
        std::size_t unconfirmed = payload.size();
        bool is_retransmitted = false, is_given_up = false;
    };

    packet* open_packet(std::uint64_t number);
    bool open_next();
    void close_settled();

    const std::size_t d_limit;
    link_status& d_counts;
    std::deque<packet> d_queue, d_open; //!< without a number yet; from `d_oldest` on
    std::uint64_t d_oldest = 0;
    std::deque<segment> d_due;
};

//! Counts in a link_status, which must outlive it. It trusts nothing that it reads.
class arq_receiver
{
public:
    explicit arq_receiver(link_status& counts) : d_counts(counts) {}

    //! False if the block is malformed, or holds what it cannot take.
    bool read(const bytes& block);

    //! The same for a sender that never retransmits (RLC's unacknowledged mode), so that whatever
    //! came before the block will not be completed. The block must hold a segment's header.
    bool read_unacknowledged(const bytes& block);

    //! The sender has finished with all packets before this one. Those that have not come are
    //! counted as missed only if they were `meant` for this receiver.
    void skip_to(std::uint16_t number, bool meant = true);

    //! Waits no longer for what is missing.
    void flush();

    //! Flushes, and expects this packet next.
    void restart(std::uint16_t number);

    //! The whole packets that have come since the last call, in order and without fillers.
    std::vector<bytes> take();

private:
    struct packet {
        bytes payload;
        std::vector<bool> has; //!< [byte]
        std::size_t count = 0; //!< of those
        bool has_end = false, is_filler = false;

        bool is_whole() const { return has_end && count == payload.size(); }
    };

    bool place(std::uint16_t number, std::size_t field, const std::uint8_t* data, std::size_t size);
    void close_next(bool meant = true);
    void close_whole();

    link_status& d_counts;
    std::uint16_t d_next = 0;
    std::deque<packet> d_open; //!< from `d_next` on
    std::vector<bytes> d_whole;
};

} // namespace gr::tddcal
