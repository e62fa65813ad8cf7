// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::fec {
class generic_encoder;
class generic_decoder;
} // namespace gr::fec

namespace gr::tddcal {

struct modulation {
    const char* name;
    int bits;             //!< coded, in an element
    const char* kept;     //!< the pattern in which the rate-1/2 code's bits are sent
    double least_sinr_db; //!< at which a link without fading loses few packets
};

//! From the most robust to the fastest.
const std::vector<modulation>& modulations();

/*!
 * Between some bytes and the elements of one OFDM symbol.
 *
 * The bytes are scrambled, coded by gr-fec's convolutional code of constraint length 7, punctured,
 * spread over the band, and mapped to Gray-coded QAM of power 1.
 */
class symbol_code
{
public:
    //! Throws std::invalid_argument for an unknown modulation. `key` chooses the scrambler.
    symbol_code(const std::string& modulation, int subcarriers, std::uint32_t key);

    int bytes() const { return d_bytes; }

    void encode(const std::uint8_t* bytes, gr_complex* elements);

    //! `weights` says how far each subcarrier is to be trusted; a typical one has 1.
    void decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes);

private:
    const modulation& d_modulation;
    const int d_subcarriers, d_axis_bits;
    const float d_unit; //!< half the distance between neighbours
    int d_bytes;
    std::vector<int> d_places; //!< for each coded bit, its place in the symbol, or -1
    std::vector<std::uint8_t> d_scrambler, d_bits, d_coded, d_placed;
    std::shared_ptr<gr::fec::generic_encoder> d_encoder;
    std::shared_ptr<gr::fec::generic_decoder> d_decoder;
};

} // namespace gr::tddcal
