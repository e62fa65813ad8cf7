// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional_code.h"

#include "core/dispatch.h"

#include <algorithm>

#ifdef TDDCAL_WIDE
#include <immintrin.h>
#endif

namespace gr::tddcal {
namespace {

using metric = std::int16_t;
constexpr int butterflies = 32;
constexpr metric unreached = -8000; // below what any path loses in the first six steps

//! The sign of an output as a 0 enters each state of the lower half. Both polynomials have their
//! first and last taps, so a 1, or the upper half, inverts it.
constexpr std::array<metric, butterflies> signs_of(unsigned polynomial)
{
    std::array<metric, butterflies> signs{};
    for (unsigned state = 0; state < butterflies; ++state)
        signs[state] = __builtin_parity(2 * state & polynomial) ? 1 : -1;
    return signs;
}

constexpr auto first_signs = signs_of(0b1101101), second_signs = signs_of(0b1001111);

//! Written so that compilers vectorise it.
inline void trellis_step(const metric* __restrict from,
                         metric* __restrict to,
                         std::uint8_t* __restrict choices,
                         metric first,
                         metric second)
{
    const metric origin = from[0];
    for (int s = 0; s < butterflies; ++s) {
        const metric gain = first_signs[s] * first + second_signs[s] * second;
        const metric lower = from[s] - origin, upper = from[s + butterflies] - origin;
        const metric lower_0 = lower + gain, upper_0 = upper - gain;
        const metric lower_1 = lower - gain, upper_1 = upper + gain;
        to[2 * s] = std::max(lower_0, upper_0);
        to[2 * s + 1] = std::max(lower_1, upper_1);
        choices[s] = upper_0 > lower_0;
        choices[s + butterflies] = upper_1 > lower_1;
    }
}

TDDCAL_DISPATCH_INTEGERS void
run_trellis(const metric* llrs, int steps, std::array<std::uint8_t, 2 * butterflies>* choices)
{
    alignas(32) metric even[2 * butterflies], odd[2 * butterflies];
    std::fill_n(even, 2 * butterflies, unreached);
    even[0] = 0;
    metric *from = even, *to = odd;
    for (int i = 0; i < steps; ++i, std::swap(from, to))
        trellis_step(from, to, choices[i].data(), llrs[i], llrs[steps + i]);
}

#ifdef TDDCAL_WIDE
//! All states stay in two registers, and a step's choices are one word.
TDDCAL_WIDE void run_wide_trellis(const metric* llrs, int steps, std::uint64_t* choices)
{
    constexpr int steps_between_shifts = 8; // of all metrics back to 0, before one can overflow
    std::array<metric, 2 * butterflies> order;
    for (int state = 0; state < 2 * butterflies; ++state)
        order[state] = static_cast<metric>(state / 2 + butterflies * (state & 1));
    const __m512i to_lower = _mm512_loadu_si512(&order[0]),
                  to_upper = _mm512_loadu_si512(&order[butterflies]);
    const __m512i first = _mm512_loadu_si512(first_signs.data()),
                  second = _mm512_loadu_si512(second_signs.data());
    __m512i upper = _mm512_set1_epi16(unreached), lower = _mm512_maskz_mov_epi16(~1U, upper);
    for (int i = 0; i < steps; ++i) {
        if (i % steps_between_shifts == 0) {
            const __m512i origin = _mm512_permutexvar_epi16(_mm512_setzero_si512(), lower);
            lower = _mm512_sub_epi16(lower, origin);
            upper = _mm512_sub_epi16(upper, origin);
        }
        const __m512i gain =
            _mm512_add_epi16(_mm512_mullo_epi16(first, _mm512_set1_epi16(llrs[i])),
                             _mm512_mullo_epi16(second, _mm512_set1_epi16(llrs[steps + i])));
        const __m512i lower_0 = _mm512_add_epi16(lower, gain),
                      upper_0 = _mm512_sub_epi16(upper, gain);
        const __m512i lower_1 = _mm512_sub_epi16(lower, gain),
                      upper_1 = _mm512_add_epi16(upper, gain);
        const __m512i even = _mm512_max_epi16(lower_0, upper_0),
                      odd = _mm512_max_epi16(lower_1, upper_1);
        choices[i] = _mm512_cmpgt_epi16_mask(upper_0, lower_0) |
                     std::uint64_t{ _mm512_cmpgt_epi16_mask(upper_1, lower_1) } << butterflies;
        lower = _mm512_permutex2var_epi16(even, to_lower, odd);
        upper = _mm512_permutex2var_epi16(even, to_upper, odd);
    }
}

TDDCAL_WIDE void trace_words(const std::uint64_t* choices, int steps, std::uint8_t* bits)
{
    // A state's place is its bits rotated by one, so only one of them waits for the choice.
    unsigned state = 0, place = 0;
    for (int i = steps - 1; i >= 0; --i) {
        bits[i] = state & 1;
        const unsigned choice = choices[i] >> place & 1;
        place = (state >> 2 | (state & 2) << 4) | choice << 4;
        state = state >> 1 | choice << 5;
    }
}
#endif

} // namespace

convolutional_code::convolutional_code(int bits)
    : d_steps(bits + tail_bits), d_bits(tail_bits + d_steps)
{
}

void convolutional_code::encode(std::uint8_t* __restrict coded) const
{
    const std::uint8_t* in = &d_bits[tail_bits];
    for (int i = 0, count = d_steps; i < count; ++i) {
        const std::uint8_t both = in[i] ^ in[i - 2] ^ in[i - 3] ^ in[i - 6];
        coded[i] = both ^ in[i - 5];
        coded[count + i] = both ^ in[i - 1];
    }
}

void convolutional_code::decode(const std::int16_t* llrs)
{
#ifdef TDDCAL_WIDE
    if (has_wide_registers()) {
        d_choice_bits.resize(d_steps);
        run_wide_trellis(llrs, d_steps, d_choice_bits.data());
        return trace_words(d_choice_bits.data(), d_steps, bits());
    }
#endif
    decode_narrow(llrs);
}

void convolutional_code::decode_narrow(const std::int16_t* llrs)
{
    d_choices.resize(d_steps);
    run_trellis(llrs, d_steps, d_choices.data());
    std::uint8_t* out = bits();
    const auto* choices = d_choices.data();
    for (int i = d_steps - 1, state = 0; i >= 0; --i) {
        out[i] = state & 1;
        state = state / 2 + butterflies * choices[i][state / 2 + butterflies * (state & 1)];
    }
}

} // namespace gr::tddcal
