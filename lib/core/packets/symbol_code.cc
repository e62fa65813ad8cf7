// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_code.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <random>
#include <stdexcept>
#include <utility>

namespace gr::tddcal {
namespace {

// A typical subcarrier's LLRs then clip at eight steps of the constellation's half distance.
constexpr float llr_scale = 64;
constexpr float most_weight = 8;
constexpr double golden_section = 0.382;

//! Steps of the golden section leave neighbours in the code far apart, in the band and in time.
int spreading_step(int places, int symbol_places)
{
    const double symbols = std::floor(golden_section * places / symbol_places);
    int step = static_cast<int>((symbols + golden_section) * symbol_places);
    while (std::gcd(step, places) != 1)
        ++step;
    return step;
}

//! The first bit of an axis is its sign, and each later one halves what is left.
int gray_level(int pattern, int bits)
{
    int level = 0;
    for (int size = 1; size < 1 << bits; size *= 2)
        level = (pattern & size ? 1 : -1) * (size + level);
    return level;
}

//! Calls `act` with the bits of an axis as a constant, so that its loops over them unroll.
template <class Action>
void with_axis_bits(int bits, Action act)
{
    if (bits == 1)
        return act(std::integral_constant<int, 1>());
    if (bits == 2)
        return act(std::integral_constant<int, 2>());
    if (bits == 3)
        return act(std::integral_constant<int, 3>());
    act(std::integral_constant<int, 4>());
}

// Eight bits, as a word of bytes with the first lowest.
constexpr std::uint64_t each_byte = 0x0101010101010101;

std::uint64_t word_at(const std::uint8_t* bits)
{
    std::uint64_t word;
    std::memcpy(&word, bits, sizeof word);
    return word;
}

std::uint64_t spread_bits(std::uint8_t byte)
{
    return ((byte * each_byte & 0x8040201008040201) + 0x7F * each_byte) >> 7 & each_byte;
}

std::uint8_t gathered_bits(std::uint64_t word) { return word * 0x0102040810204080 >> 56; }

} // namespace

int mcs_entry::bytes_in(int elements) const
{
    const int period = static_cast<int>(std::strlen(puncturing));
    int sent = 0;
    for (int i = 0; i < period; ++i)
        sent += puncturing[i] - '0';
    int coded = elements * bits / sent * period;
    for (int left = elements * bits % sent; left > 0 && left >= puncturing[coded % period] - '0';
         ++coded)
        left -= puncturing[coded % period] - '0';
    // A pattern that ends with a bit which is not sent has no use for it at the very end.
    coded -= coded % period == 0 && puncturing[period - 1] == '0';
    return std::max(coded / 2 - convolutional_code::tail_bits, 0) / 8;
}

const std::vector<mcs_entry>& mcs_table()
{
    static const std::vector<mcs_entry> all{
        { "qpsk-1/4", 2, "22", 3 },
        { "qpsk-1/2", 2, "11", 5.5 },
        { "qpsk-3/4", 2, "111001", 8.5 },
        { "16qam-1/2", 4, "11", 11.5 },
        { "16qam-2/3", 4, "1110", 14 },
        { "16qam-3/4", 4, "111001", 15.5 },
        { "64qam-3/5", 6, "111110", 18 },
        { "64qam-2/3", 6, "1110", 19.5 },
        { "64qam-3/4", 6, "111001", 21 },
        { "256qam-3/5", 8, "111110", 23.5 },
        { "256qam-2/3", 8, "1110", 24.5 },
        { "256qam-3/4", 8, "111001", 26.5 },
        { "256qam-5/6", 8, "1110011001", 28 },
    };
    return all;
}

int mcs_index(const std::string& name)
{
    std::string names;
    for (const mcs_entry& each : mcs_table()) {
        if (name == each.name)
            return static_cast<int>(&each - mcs_table().data());
        names += (names.empty() ? "" : ", ") + std::string(each.name);
    }
    throw std::invalid_argument("modulation: must be one of " + names);
}

symbol_code::symbol_code(const mcs_entry& scheme, int elements, int subcarriers, std::uint32_t key)
    : d_elements(elements), d_axis_bits(scheme.bits / 2), d_bytes(scheme.bytes_in(elements)),
      d_unit(std::sqrt(1.5F / static_cast<float>((1 << scheme.bits) - 1))), d_code(8 * d_bytes)
{
    if (d_bytes < 4)
        throw std::invalid_argument("plan: a symbol has too few subcarriers for packets");
    const int bits = 8 * d_bytes, steps = d_code.steps(), places = elements * scheme.bits;
    std::mt19937 random(key); // the standard fixes its output
    d_scrambler.resize(std::max(bits, places));
    std::generate(d_scrambler.begin(), d_scrambler.end(), [&] { return random() >> 31; });

    const int step = spreading_step(places, subcarriers * scheme.bits);
    const std::size_t period = std::strlen(scheme.puncturing);
    d_sources.resize(places);
    d_coded.resize(2 * steps);
    int place = 0, used = 0;
    for (int i = 0; i < 2 * steps; ++i) {
        for (char copy = '0'; copy < scheme.puncturing[i % period]; ++copy, ++used)
            d_sources[std::exchange(place, (place + step) % places)] = i % 2 * steps + i / 2;
    }
    for (; used < places; ++used, place = (place + step) % places) {
        d_sources[place] = static_cast<int>(d_coded.size());
        d_coded.push_back(d_scrambler[place]);
    }

    for (int pattern = 0; pattern < 1 << d_axis_bits; ++pattern)
        d_levels.push_back(d_unit * static_cast<float>(gray_level(pattern, d_axis_bits)));
    d_quantized.resize(2 * steps);
}

void symbol_code::encode(const std::uint8_t* bytes, gr_complex* elements)
{
    std::uint8_t* __restrict bits = d_code.bits();
    const std::uint8_t* scrambler = d_scrambler.data();
    for (int i = 0, count = d_bytes; i < count; ++i) {
        const std::uint64_t word = spread_bits(bytes[i]) ^ word_at(scrambler + 8 * i);
        std::memcpy(bits + 8 * i, &word, sizeof word);
    }
    std::uint8_t* coded = d_coded.data();
    d_code.encode(coded);

    auto* axes = reinterpret_cast<float*>(elements);
    with_axis_bits(d_axis_bits, [&](auto axis_bits) {
        const int* source = d_sources.data();
        for (int axis = 0; axis < 2 * d_elements; ++axis) {
            int pattern = 0;
            for (int bit = 0; bit < axis_bits; ++bit)
                pattern = 2 * pattern + coded[*source++];
            axes[axis] = d_levels[pattern];
        }
    });
}

void symbol_code::decode(const gr_complex* elements, const float* weights, std::uint8_t* bytes)
{
    d_llrs.resize(d_coded.size());
    std::memset(d_llrs.data(), 0, d_llrs.size() * sizeof(float));
    const auto* axes = reinterpret_cast<const float*>(elements);
    const float per_unit = 1 / d_unit;
    with_axis_bits(d_axis_bits, [&](auto axis_bits) {
        const int* source = d_sources.data();
        for (int axis = 0; axis < 2 * d_elements; ++axis) {
            const float scale = llr_scale * weights[axis / 2];
            float distance = axes[axis] * per_unit; // from the bit's nearest boundary
            for (int bit = axis_bits - 1; bit >= 0; --bit) {
                d_llrs[*source++] += scale * distance;
                distance = std::abs(distance) - static_cast<float>(1 << bit);
            }
        }
    });
    static constexpr float most = convolutional_code::most_llr;
    std::transform(d_llrs.data(), d_llrs.data() + d_quantized.size(), d_quantized.begin(),
                   [](float llr) {
                       return static_cast<std::int16_t>(llr > -most ? std::min(llr, most) : -most);
                   });
    d_code.decode(d_quantized.data());
    const std::uint8_t *bits = d_code.bits(), *scrambler = d_scrambler.data();
    for (int i = 0, count = d_bytes; i < count; ++i)
        bytes[i] = gathered_bits(word_at(bits + 8 * i) ^ word_at(scrambler + 8 * i));
}

//! A guess that is far above the median is seldom true.
bool weights_from(const std::vector<float>& sinr, std::vector<float>& weights)
{
    const auto is_ratio = [](float value) { return value >= 0 && std::isfinite(value); };
    if (sinr.size() != weights.size() || !std::all_of(sinr.begin(), sinr.end(), is_ratio))
        return false;
    weights = sinr;
    const auto middle = weights.begin() + weights.size() / 2;
    std::nth_element(weights.begin(), middle, weights.end());
    const float median = std::max(*middle, 1e-30F);
    for (std::size_t i = 0; i < sinr.size(); ++i)
        weights[i] = std::min(sinr[i] / median, most_weight);
    return true;
}

} // namespace gr::tddcal
