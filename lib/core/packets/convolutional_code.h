// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace gr::tddcal {

/*!
 * The code of rate 1/2 and constraint length 7 that 802.11 and gr-fec have, ended in state 0.
 *
 * gr-fec's decoder has metrics of a few bits, which lose the weak subcarriers of a fading band.
 * Bits are bytes of 0 or 1. A code word is the first output for each step, and then the second.
 */
class convolutional_code
{
public:
    static constexpr int tail_bits = 6;
    static constexpr int most_llr = 511; //!< so that the paths' metrics fit 16 bits

    explicit convolutional_code(int bits);

    int steps() const { return d_steps; }

    //! The data, for encode() or from decode().
    std::uint8_t* bits() { return &d_bits[tail_bits]; }

    void encode(std::uint8_t* coded) const;

    //! By Viterbi's algorithm. An LLR is positive for a 1, and within +-`most_llr`.
    void decode(const std::int16_t* llrs);

    //! The same bits, as a processor without AVX-512 finds them.
    void decode_narrow(const std::int16_t* llrs);

private:
    static constexpr int states = 1 << tail_bits;

    const int d_steps;
    std::vector<std::uint8_t> d_bits; //!< zeros stand before the data, and after it
    //! Whether the path to each state came from the upper half; the even states first.
    std::vector<std::array<std::uint8_t, states>> d_choices;
    std::vector<std::uint64_t> d_choice_bits; //!< the same, from wide registers
};

} // namespace gr::tddcal
