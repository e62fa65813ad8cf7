// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Packets in blocks of any size, with selective-repeat ARQ, as in NR's RLC (TS 38.322).
//
// A block is a row of segments, and then zeros. A segment is its packet's number (2 bytes), its
// length with a flag above it (2), its offset in the packet with two flags above it (2), and its
// bytes.
//
// A packet is passed on after all before it. One of an IP flow waits only for that flow's last, so
// that a retransmission holds up no other flow. It has the first flag, and ends with how many
// numbers back that last one is (2 bytes; 0 for none).

#include "bytes.h"
#include "core/queue/fq_codel.h"
#include "core/security/link_cipher.h"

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
static_assert(packet_window <= replay_window::size);

//! At a BLER of a tenth this is ample; it also outlasts a change of MCS.
constexpr int most_transmissions = 10;

//! Counts in a link_status, which must outlive it, as must a cipher. With one, packets wait until
//! it is attached, and are sealed as they leave the queue. Its own messages go first, and are not
//! counted.
class arq_sender
{
public:
    struct segment {
        std::uint64_t number;
        std::size_t offset, length;
        int transmissions; //!< so far
    };
    using segments = std::vector<segment>;

    arq_sender(const queue_settings& queue, link_status& counts, link_cipher* cipher = nullptr);

    //! Once a slot, for the queue and the cipher.
    void set_time(std::int64_t now);

    //! A filler is there only to be counted. `now` is in slots.
    void put(bytes payload, std::int64_t now, bool is_filler = false);

    bool has_queued() const { return !d_queue.empty(); }
    bool has_signalling() const;

    //! Adds segments to a block until it has `size` bytes or nothing is left; retransmissions
    //! go first.
    void write(bytes& block, std::size_t size, segments& written);

    //! Takes the fate of what write() gave.
    void settle(const segments& written, bool arrived);

    //! Counts what write() gave as sent again, for a HARQ that does so by itself.
    void count_retransmission(const segments& written);

    //! For a receiver that has lost its memory. What write() gave before must not be settled.
    //! What is sealed is given up instead, since the keys for it are gone.
    void retransmit_all();

    //! Gives up what is under way, and what was put before a time.
    void give_up(std::int64_t before);

    //! The number of the oldest packet that may yet be sent.
    std::uint16_t oldest() const { return static_cast<std::uint16_t>(d_oldest); }

private:
    struct packet {
        bytes payload;
        bool is_filler = false, is_of_flow = false, is_signalling = false;
        std::size_t user_bytes = 0, unconfirmed = 0;
        bool is_retransmitted = false, is_given_up = false;
    };

    packet* open_packet(std::uint64_t number);
    std::optional<packet> next_packet();
    bool open_next();
    void give_up_open();
    void close_settled();

    link_status& d_counts;
    link_cipher* const d_cipher;
    fq_codel d_queue;          //!< without a number yet
    std::deque<packet> d_open; //!< from `d_oldest` on
    std::uint64_t d_oldest = 0;
    std::vector<std::uint64_t> d_flow_ends; //!< [class of flows], after its last packet's number
    std::uint64_t d_signalling_end = 0;     //!< the same for the cipher's messages
    std::int64_t d_now = 0;
    std::deque<segment> d_due;
};

//! Counts in a link_status, which must outlive it, as must a cipher. It trusts nothing that it
//! reads.
class arq_receiver
{
public:
    explicit arq_receiver(link_status& counts, link_cipher* cipher = nullptr)
        : d_counts(counts), d_cipher(cipher)
    {
    }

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

    //! The whole packets that have come since the last call, without fillers. Each flow's are in
    //! order.
    std::vector<bytes> take();

private:
    struct packet {
        bytes payload;
        std::vector<bool> has; //!< [byte]
        std::size_t count = 0; //!< of those
        bool has_end = false, is_filler = false, is_of_flow = false, is_passed_on = false;

        bool is_whole() const { return has_end && count == has.size(); }
    };

    bool place(const bytes& block, std::size_t at, std::size_t size);
    void pass_on(packet& whole);
    void pass_on_flows();
    void close_next(bool meant = true);
    void close_whole();

    link_status& d_counts;
    link_cipher* const d_cipher;
    std::uint16_t d_next = 0;
    std::deque<packet> d_open; //!< from `d_next` on
    std::vector<bytes> d_whole;
};

} // namespace gr::tddcal
