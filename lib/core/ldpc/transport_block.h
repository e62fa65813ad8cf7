// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// One transport block at each end, through all of its transmissions (TS 38.212, 7.2).
//
// Bits are bytes of 0 or 1. Each transmission goes on in the circular buffer where the last ended,
// unless it is given a redundancy version.

#include "layered_decoder.h"
#include "transport_format.h"

namespace gr::tddcal {

class transport_encoder
{
public:
    transport_encoder(const transport_format& format, const std::uint8_t* bits);

    //! From no more than the format's bits, eight to a byte with the highest first. Zeros follow.
    transport_encoder(const transport_format& format, std::vector<std::uint8_t> packed);

    const transport_format& format() const { return d_format; }

    void seek(int rv) { d_places.assign(d_format.code_blocks, d_format.start_of(rv)); }

    //! The next bits of one code block, before they are interleaved.
    void select(int block, int count, std::uint8_t* coded);

private:
    transport_format d_format;
    std::vector<std::uint8_t> d_packed; //!< the bits and their CRC, which wait here for a repeat
    std::vector<int> d_places;
};

class transport_decoder
{
public:
    //! More gain next to nothing. Most blocks pass, or are given up, within a third of them.
    static constexpr int usual_iterations = 50;

    explicit transport_decoder(const transport_format& format);

    const transport_format& format() const { return d_format; }

    void seek(int rv);

    //! Soft combining of what transport_encoder::select() gave, each within +-`most_channel_llr`.
    void combine(int block, int count, const llr* llrs);

    //! Decodes the code blocks that have not passed yet. Returns whether all CRCs hold.
    bool decode(layered_decoder& decoder, int iterations = usual_iterations);

    //! The best guess of the last decode().
    const std::uint8_t* bits() const { return d_bits.data(); }

private:
    struct code_block {
        std::vector<llr> word; //!< as far as anything has come
        int place = 0;
        bool has_passed = false;
    };

    bool decode_block(int block, layered_decoder& decoder, int iterations);

    transport_format d_format;
    std::vector<code_block> d_blocks;
    std::vector<std::uint8_t> d_bits;
};

} // namespace gr::tddcal
