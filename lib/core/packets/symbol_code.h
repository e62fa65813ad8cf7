// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "convolutional_code.h"

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::tddcal {

//! A modulation and coding scheme (MCS).
struct mcs_entry {
    const char* name;
    int bits;               //!< coded, in an element
    const char* puncturing; //!< how often each of the rate-1/2 code's bits is sent, in turn
    double least_sinr_db;   //!< at which a link without fading loses few packets

    //! What so many elements carry.
    int bytes_in(int elements) const;
};

//! From the most robust to the fastest.
const std::vector<mcs_entry>& mcs_table();

//! Its place among those. Throws std::invalid_argument for an unknown name.
int mcs_index(const std::string& name);

/*!
 * Bit-interleaved coded modulation (BICM), between some bytes and a run of a grid's elements, such
 * as one OFDM symbol.
 *
 * The bytes are scrambled, given the convolutional_code, punctured or repeated, spread over the
 * band, and mapped to Gray-coded QAM of power 1.
 */
class symbol_code
{
public:
    //! Throws std::invalid_argument if the elements hold next to nothing. `key` chooses the
    //! scrambler.
    symbol_code(const mcs_entry& scheme, int elements, int subcarriers, std::uint32_t key);

    int bytes() const { return d_bytes; }

    void encode(const std::uint8_t* bytes, gr_complex* elements);

    //! `weights` says how far each element is to be trusted; a typical one has 1.
    void decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes);

private:
    const int d_elements, d_axis_bits, d_bytes;
    const float d_unit; //!< half the distance between neighbours
    //! For each place in the elements, its bit of `d_coded`. That holds the code word, and
    //! then bits for the places that are left over.
    std::vector<int> d_sources;
    std::vector<float> d_levels, d_llrs;
    std::vector<std::uint8_t> d_scrambler, d_coded;
    std::vector<std::int16_t> d_quantized;
    convolutional_code d_code;
};

//! Weights for a symbol_code from each subcarrier's SINR. False, and none, for what is no SINR.
bool weights_from(const std::vector<float>& sinr, std::vector<float>& weights);

} // namespace gr::tddcal
