// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lifted_graph.h"

#include <algorithm>

namespace gr::tddcal {

//! How a transport block becomes code blocks (TS 38.212, 7.2.1 to 7.2.3, and 5.2.2).
struct transport_format {
    static constexpr int most_code_block = 8448; //!< in bits, with its CRCs
    static constexpr int long_crc = 24, short_crc = 16;

    //! `rate` is the one that is aimed at, which chooses the base graph.
    transport_format(int bits, double rate);

    //! The most bits that come to no more than `room` with their CRCs; 0 or less if none do.
    static int bits_within(int room, double rate);

    int bits;
    int crc_bits; //!< of the whole
    int code_blocks;
    int block_bits;     //!< each one's share of the bits and their CRC; zeros fill the last
    int block_crc_bits; //!< none, if there is only one
    const lifted_graph* graph;

    //! Fillers follow them in the message, and are not sent.
    int message_bits() const { return block_bits + block_crc_bits; }

    //! A code block's share of a transmission (5.4.2.1).
    int symbols_of(int block, int symbols) const
    {
        return symbols / code_blocks + (block >= code_blocks - symbols % code_blocks);
    }

    //! Where in a code word a redundancy version starts (table 5.4.2.1-2).
    int start_of(int rv) const;

    /*!
     * Bit selection (5.4.2.1): goes `count` bits on through the circular buffer, from `place` in
     * the code word. Calls `act(first, size)` for each run of them, and returns the next place.
     */
    template <class Action>
    int select(int place, int count, Action act) const
    {
        const int parity = graph->message_columns * graph->lifting;
        const int end = graph->columns() * graph->lifting;
        while (count > 0) {
            if (place == end)
                place = start_of(0);
            if (place >= message_bits())
                place = std::max(place, parity);
            const int size = std::min(count, (place < parity ? message_bits() : end) - place);
            act(place, size);
            place += size;
            count -= size;
        }
        return place;
    }
};

} // namespace gr::tddcal
