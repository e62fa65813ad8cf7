// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "convolutional_code.h"

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::tddcal {

/*!
 * Between a few bytes and a run of QPSK elements. At such lengths, a convolutional code does as
 * well as LDPC.
 *
 * The bytes are scrambled, given the convolutional_code, punctured or repeated, and spread over the
 * band.
 */
class control_code
{
public:
    //! `puncturing` says how often each of the code's bits is sent, in turn. `key` chooses the
    //! scrambler.
    control_code(const char* puncturing, int elements, int subcarriers, std::uint32_t key);

    //! What so many elements carry.
    static int bytes_in(const char* puncturing, int elements);

    int bytes() const { return d_bytes; }

    void encode(const std::uint8_t* bytes, gr_complex* elements);

    //! `weights` says how far each element is to be trusted; a typical one has 1.
    void decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes);

private:
    const int d_bytes;
    //! For each axis of the elements, its bit of `d_coded`. That holds the code word, and then bits
    //! for the axes that are left over.
    std::vector<int> d_sources;
    std::vector<float> d_llrs;
    std::vector<std::uint8_t> d_scrambler, d_coded;
    std::vector<std::int16_t> d_quantized;
    convolutional_code d_code;
};

} // namespace gr::tddcal
