// SPDX-License-Identifier: GPL-3.0-or-later
#include "control_code.h"

#include "core/ldpc/vector_kernels.h"
#include "spreading.h"

#include <algorithm>
#include <cstring>
#include <functional>
#include <random>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr float qpsk_level = 0.70710678F;
constexpr float llr_scale = 64 / qpsk_level; // a typical subcarrier's then clip at eight levels

} // namespace

int control_code::bytes_in(const char* puncturing, int elements)
{
    const int period = static_cast<int>(std::strlen(puncturing));
    int sent = 0;
    for (int i = 0; i < period; ++i)
        sent += puncturing[i] - '0';
    int coded = 2 * elements / sent * period;
    for (int left = 2 * elements % sent; left > 0 && left >= puncturing[coded % period] - '0';
         ++coded)
        left -= puncturing[coded % period] - '0';
    // A pattern that ends with a bit which is not sent has no use for it at the very end.
    coded -= coded % period == 0 && puncturing[period - 1] == '0';
    return std::max(coded / 2 - convolutional_code::tail_bits, 0) / 8;
}

control_code::control_code(const char* puncturing, int elements, int subcarriers, std::uint32_t key)
    : d_bytes(bytes_in(puncturing, elements)), d_code(8 * d_bytes)
{
    const int steps = d_code.steps(), places = 2 * elements;
    std::mt19937 random(key); // the standard fixes its output
    d_scrambler.resize(places);
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] { return random() >> 31; });

    const int step = spreading_step(places, 2 * subcarriers);
    const std::size_t period = std::strlen(puncturing);
    d_sources.resize(places);
    d_coded.resize(2 * steps);
    int place = 0, used = 0;
    for (int i = 0; i < 2 * steps; ++i) {
        for (char copy = '0'; copy < puncturing[i % period]; ++copy, ++used)
            d_sources[std::exchange(place, (place + step) % places)] = i % 2 * steps + i / 2;
    }
    for (; used < places; ++used, place = (place + step) % places) {
        d_sources[place] = static_cast<int>(d_coded.size());
        d_coded.push_back(d_scrambler[place]);
    }
    d_quantized.resize(2 * steps);
}

void control_code::encode(const std::uint8_t* bytes, gr_complex* elements)
{
    std::uint8_t* bits = d_code.bits();
    widest_kernels().unpack_bits(bytes, d_bytes, bits);
    std::transform(bits, bits + 8 * d_bytes, d_scrambler.begin(), bits, std::bit_xor<>());
    d_code.encode(d_coded.data());
    std::transform(d_sources.begin(), d_sources.end(), reinterpret_cast<float*>(elements),
                   [&](int source) { return qpsk_level * (2 * d_coded[source] - 1); });
}

void control_code::decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes)
{
    d_llrs.assign(d_coded.size(), 0);
    const auto* axes = reinterpret_cast<const float*>(elements);
    for (std::size_t axis = 0; axis < d_sources.size(); ++axis)
        d_llrs[d_sources[axis]] += llr_scale * weights[axis / 2] * axes[axis];
    static constexpr float most = convolutional_code::most_llr;
    std::transform(d_llrs.data(), d_llrs.data() + d_quantized.size(), d_quantized.begin(),
                   [](float llr) {
                       return static_cast<std::int16_t>(llr > -most ? std::min(llr, most) : -most);
                   });
    d_code.decode(d_quantized.data());
    std::uint8_t* bits = d_code.bits();
    std::transform(bits, bits + 8 * d_bytes, d_scrambler.begin(), bits, std::bit_xor<>());
    widest_kernels().pack_bits(bits, d_bytes, bytes);
}

} // namespace gr::tddcal
