// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bytes.h"
#include "core/ldpc/transport_block.h"

#include <gnuradio/gr_complex.h>

#include <optional>
#include <random>

namespace gr::tddcal {

//! Where a transmission of a block lies in a grid, and in which modulation.
struct allocation {
    int start, elements;
    int bits; //!< in an element
};

/*!
 * Bit-interleaved coded modulation (BICM), between transport blocks and a grid.
 *
 * The bits are interleaved as in TS 38.212, 5.4.2.2, scrambled, and mapped to the QAM of
 * TS 38.211, 5.1. Each symbol's subcarriers are taken in a spread order, so that even a short
 * allocation has the whole band's diversity.
 */
class block_modem
{
public:
    //! `key` chooses the scrambler.
    block_modem(int subcarriers, std::uint32_t key);

    //! Zeros fill the block up.
    static transport_encoder encoder_of(const transport_format& format, bytes data);

    void write(transport_encoder& block, const allocation& where, gr_complex* grid);

    //! Adds a transmission to a block, and returns its bytes if it is now whole. `sinr` has a value
    //! for each element of the grid.
    std::optional<bytes> read(transport_decoder& block,
                              const allocation& where,
                              const gr_complex* grid,
                              const float* sinr);

private:
    template <class Action>
    void for_each_element(const allocation& where, Action act) const;
    const std::uint8_t* scrambler_of(const allocation& where);
    void map(const allocation& where, gr_complex* grid);
    void demap(const allocation& where, const gr_complex* grid, const float* sinr);

    std::vector<int> d_order; //!< of the subcarriers
    std::mt19937 d_random;    //!< the standard fixes its output
    bytes d_scrambler;        //!< packed, so that it stays in the cache
    bytes d_scrambling, d_coded;
    std::vector<std::int8_t> d_levels[2];
    std::vector<gr_complex> d_elements; //!< in the order of the bits
    std::vector<float> d_axes[2], d_weights;
    std::vector<llr> d_llrs;
    layered_decoder d_decoder;
};

} // namespace gr::tddcal
