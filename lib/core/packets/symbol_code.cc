// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_code.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <cstring>
#include <numeric>
#include <random>
#include <stdexcept>

namespace gr::tddcal {
namespace {

constexpr int constraint = 7, tail_bits = constraint - 1;
const std::vector<int> polynomials{ 109, 79 };
constexpr float soft_scale = 24; // the decoder takes 0 to 255, with 128 for a bit unknown

const modulation& named(const std::string& name)
{
    std::string names;
    for (const modulation& each : modulations()) {
        if (name == each.name)
            return each;
        names += (names.empty() ? "" : ", ") + std::string(each.name);
    }
    throw std::invalid_argument("modulation: must be one of " + names);
}

//! Steps of the golden section leave neighbours in the code far apart in the band.
int spreading_step(int places)
{
    int step = static_cast<int>(0.382 * places);
    while (std::gcd(step, places) != 1)
        ++step;
    return step;
}

} // namespace

const std::vector<modulation>& modulations()
{
    static const std::vector<modulation> all{
        { "qpsk-1/2", 2, "11", 5.5 },     { "qpsk-3/4", 2, "111001", 8.5 },
        { "16qam-1/2", 4, "11", 11.5 },   { "16qam-3/4", 4, "111001", 15.5 },
        { "64qam-2/3", 6, "1110", 19.5 }, { "64qam-3/4", 6, "111001", 21 },
    };
    return all;
}

symbol_code::symbol_code(const std::string& modulation, int subcarriers, std::uint32_t key)
    : d_modulation(named(modulation)), d_subcarriers(subcarriers),
      d_axis_bits(d_modulation.bits / 2),
      d_unit(std::sqrt(1.5F / static_cast<float>((1 << d_modulation.bits) - 1)))
{
    const int places = subcarriers * d_modulation.bits, step = spreading_step(places);
    const std::size_t period = std::strlen(d_modulation.kept);
    for (int used = 0; used < places;) {
        const bool kept = d_modulation.kept[d_places.size() % period] == '1';
        d_places.push_back(kept ? used++ * step % places : -1);
    }
    d_bytes = (static_cast<int>(d_places.size()) / 2 - tail_bits) / 8;
    if (d_bytes < 8)
        throw std::invalid_argument("plan: a symbol has too few subcarriers for packets");
    const int bits = 8 * d_bytes;
    d_places.resize(2 * (bits + tail_bits));

    std::mt19937 random(key); // the standard fixes its output
    d_scrambler.resize(std::max(bits, places));
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] { return random() >> 31; });
    d_bits.resize(bits);
    d_coded.resize(d_places.size());
    d_placed.resize(places);
    d_encoder = fec::code::cc_encoder::make(bits, constraint, 2, polynomials, 0, CC_TERMINATED);
    d_decoder = fec::code::cc_decoder::make(bits, constraint, 2, polynomials, 0, -1, CC_TERMINATED);
}

void symbol_code::encode(const std::uint8_t* bytes, gr_complex* elements)
{
    for (std::size_t i = 0; i < d_bits.size(); ++i)
        d_bits[i] = (bytes[i / 8] >> i % 8 & 1) ^ d_scrambler[i];
    d_encoder->generic_work(d_bits.data(), d_coded.data());
    std::copy_n(d_scrambler.begin(), d_placed.size(), d_placed.begin()); // for places left over
    for (std::size_t i = 0; i < d_places.size(); ++i) {
        if (d_places[i] >= 0)
            d_placed[d_places[i]] = d_coded[i];
    }

    // The first bit of an axis is its sign, and each later one halves what is left.
    auto* axes = reinterpret_cast<float*>(elements);
    for (int axis = 0; axis < 2 * d_subcarriers; ++axis) {
        int level = 0;
        for (int bit = d_axis_bits - 1, size = 1; bit >= 0; --bit, size *= 2)
            level = (d_placed[axis * d_axis_bits + bit] ? 1 : -1) * (size + level);
        axes[axis] = d_unit * static_cast<float>(level);
    }
}

void symbol_code::decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes)
{
    const auto* axes = reinterpret_cast<const float*>(elements);
    for (int axis = 0; axis < 2 * d_subcarriers; ++axis) {
        float distance = axes[axis] / d_unit; // from the bit's nearest boundary
        for (int bit = 0; bit < d_axis_bits; ++bit) {
            const float soft = 128.5F + soft_scale * weights[axis / 2] * distance;
            d_placed[axis * d_axis_bits + bit] =
                static_cast<std::uint8_t>(soft > 0 ? std::min(soft, 255.0F) : 0);
            distance = std::abs(distance) - static_cast<float>(1 << (d_axis_bits - 1 - bit));
        }
    }
    for (std::size_t i = 0; i < d_places.size(); ++i)
        d_coded[i] = d_places[i] >= 0 ? d_placed[d_places[i]] : 128;
    d_decoder->generic_work(d_coded.data(), d_bits.data());
    std::fill_n(bytes, d_bytes, 0);
    for (std::size_t i = 0; i < d_bits.size(); ++i)
        bytes[i / 8] |= (d_bits[i] ^ d_scrambler[i]) << i % 8;
}

} // namespace gr::tddcal
