// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The inner loops of the code and the demapper, for each width of register.
//
// They work in whole registers, so every array needs `widest_vector` items of room behind it.

#include "llr.h"

#include <vector>

namespace gr::tddcal {

constexpr int widest_vector = 64; //!< in bytes

//! Where the rows of a graph find their columns among the posteriors; see layered_decoder.
struct layer_tables {
    int lifting = 0;
    int vectors = 0;                   //!< in a column
    std::vector<std::uint8_t> degrees; //!< [row], without a column that is the row's own
    std::vector<std::uint16_t> reads;  //!< [row][vector][edge], with that column
    std::vector<std::uint16_t> writes; //!< [row][edge]
    std::vector<std::uint16_t> checks; //!< as `reads`, for the core rows between two iterations
};

struct vector_kernels {
    int width; //!< in bytes

    //! One iteration. `messages` is [row][vector][edge][lane].
    void (*update_layers)(const layer_tables& tables, llr* posteriors, llr* messages);

    //! The core rows' checks that fail or have an undecided bit, up to `enough`.
    int (*count_failed_checks)(const layer_tables& tables, const llr* posteriors, int enough);

    //! The sum of `count` runs of bits, modulo 2.
    void (*sum_bits)(const std::uint8_t* const* terms, int count, int size, std::uint8_t* sum);

    //! Between `size` bytes, and their bits as bytes of 0 or 1, the highest first.
    void (*unpack_bits)(const std::uint8_t* packed, std::size_t size, std::uint8_t* bits);
    void (*pack_bits)(const std::uint8_t* bits, std::size_t size, std::uint8_t* packed);

    /*!
     * Max-log LLRs of Gray-coded QAM, as [bit][symbol].
     *
     * `axes` is the real and the imaginary parts, scaled so that the levels are the odd numbers; it
     * is used up. `weights` is what a squared distance of 1 is worth in each symbol.
     */
    void (*demap)(float* const axes[2], const float* weights, int symbols, int bits, llr* llrs);
};

//! Those that this processor can run, from the narrowest. Their decoders agree bit for bit.
const std::vector<vector_kernels>& usable_kernels();

inline const vector_kernels& widest_kernels() { return usable_kernels().back(); }

} // namespace gr::tddcal
