// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Packets of any length in cells of one length, so that a damaged cell costs only what it held.
//
// A cell starts with the place of the first packet that starts in it (2 bytes; all ones for none).
// A packet is its length (2), its number (4), its bytes and a CRC-32 (4). A length of 0 leaves the
// rest of the cell empty, and its top bit marks a filler.

#include "bytes.h"

#include <deque>

namespace gr::tddcal {

constexpr std::size_t cell_overhead = 2, packet_overhead = 10;

class packet_writer
{
public:
    //! Only a reader with the same `key` finds the CRCs right.
    explicit packet_writer(std::uint32_t key);

    //! Takes from 1 to `largest_packet` bytes. A filler is there only to be counted.
    void put(const bytes& payload, bool is_filler = false);

    std::size_t waiting_packets() const { return d_packets.size(); }
    std::size_t waiting_bytes() const { return d_waiting; }

    void write_cell(bytes& cell);

private:
    gr::digital::crc d_crc;
    std::deque<bytes> d_packets;
    std::size_t d_written = 0, d_waiting = 0;
    std::uint32_t d_number = 0;
};

class packet_reader
{
public:
    struct packet {
        std::uint32_t number;
        bytes payload;
        bool is_filler;
    };

    explicit packet_reader(std::uint32_t key);

    //! The packets that end in this cell, and are whole.
    std::vector<packet> read_cell(const bytes& cell);

private:
    void finish(std::vector<packet>& found);

    gr::digital::crc d_crc;
    bytes d_partial;
    std::size_t d_missing = 0;
};

} // namespace gr::tddcal
