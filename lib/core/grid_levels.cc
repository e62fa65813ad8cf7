// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_levels.h"

#include "dispatch.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <stdexcept>

namespace gr::tddcal {
namespace {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

constexpr std::size_t block_parts = 2 * 24;
constexpr float least_peak = 1e-20F; // so that no unit's reciprocal overflows

//! Of each exponent, in falling order.
const std::array<float, 256> block_units = [] {
    std::array<float, 256> units;
    for (std::size_t e = 0; e < units.size(); ++e)
        units[e] = std::exp2(e / -8.0F);
    return units;
}();

//! Magnitudes have the order of their bits, in which a NaN is above all.
inline float peak_part(const float* parts, std::size_t count)
{
    std::int32_t most = 0;
#pragma omp simd reduction(max : most)
    for (std::size_t i = 0; i < count; ++i) {
        std::int32_t bits;
        __builtin_memcpy(&bits, parts + i, sizeof bits);
        most = std::max(most, bits & 0x7FFFFFFF);
    }
    float peak;
    std::memcpy(&peak, &most, sizeof peak);
    return peak;
}

using loose_int16 __attribute__((aligned(1), may_alias)) = std::int16_t;

inline std::int32_t nearest_level(float value)
{
    return static_cast<std::int32_t>(value + std::copysign(0.5F, value));
}

TDDCAL_DISPATCH_INTEGERS float peak_of_all(const float* parts, std::size_t count)
{
    return peak_part(parts, count);
}

TDDCAL_DISPATCH_INTEGERS void
write_plain(const float* parts, std::size_t count, float scale, loose_int16* out)
{
    const float gain = 1 / scale;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
        out[i] = static_cast<std::int16_t>(nearest_level(parts[i] * gain));
}

TDDCAL_DISPATCH_INTEGERS void
read_plain(const loose_int16* in, std::size_t count, float scale, float* parts)
{
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i)
        parts[i] = in[i] * scale;
}

//! That of the least unit with which a block does not overflow: -8 log2(needed), rounded down.
inline int exponent_for(float needed)
{
    std::int32_t bits;
    std::memcpy(&bits, &needed, sizeof bits);
    const std::int32_t mantissa_bits = (bits & 0x7FFFFF) | 0x3F000000;
    float mantissa; // from a half to 1
    std::memcpy(&mantissa, &mantissa_bits, sizeof mantissa);
    int exponent = 8 * (126 - (bits >> 23));
    for (int step = 1; step <= 8; ++step)
        exponent += block_units[step] >= mantissa;
    return std::clamp(exponent, 0, 255);
}

TDDCAL_DISPATCH_INTEGERS void
write_blocks(const float* parts, std::size_t count, float scale, std::int8_t* out)
{
    // Step by step for many blocks, since each step of one must wait for the step before.
    constexpr std::size_t together = 16;
    auto* exponents = reinterpret_cast<std::uint8_t*>(out + count);
    for (std::size_t first = 0; first < count; first += together * block_parts) {
        float padded[together * block_parts], gains[together];
        std::int32_t levels[together * block_parts];
        const std::size_t size = std::min(count - first, together * block_parts);
        const float* in = parts + first;
        if (size < together * block_parts) {
            std::fill(std::copy_n(in, size, padded), std::end(padded), 0.0F);
            in = padded;
        }
        for (std::size_t block = 0; block < together; ++block)
            gains[block] = peak_part(in + block * block_parts, block_parts);
        int found[together];
        for (std::size_t block = 0; block < together; ++block)
            found[block] = exponent_for(gains[block] / (INT8_MAX * scale));
        for (std::size_t block = 0; block < together; ++block)
            gains[block] = 1 / (scale * block_units[found[block]]);
        for (std::size_t block = 0; block < together; ++block) {
#pragma omp simd
            for (std::size_t i = block * block_parts; i < (block + 1) * block_parts; ++i)
                levels[i] = nearest_level(in[i] * gains[block]);
        }
        std::copy_n(levels, size, out + first);
        exponents = std::copy_n(found, (size + block_parts - 1) / block_parts, exponents);
    }
}

TDDCAL_DISPATCH_INTEGERS void
read_blocks(const std::int8_t* in, std::size_t count, float scale, float* parts)
{
    const auto* exponents = reinterpret_cast<const std::uint8_t*>(in + count);
    for (std::size_t start = 0; start < count; start += block_parts) {
        const float unit = scale * block_units[*exponents++];
        const std::size_t end = std::min(start + block_parts, count);
#pragma omp simd
        for (std::size_t i = start; i < end; ++i)
            parts[i] = in[i] * unit;
    }
}

} // namespace

std::size_t level_bytes(level_format format, std::size_t elements)
{
    const std::size_t parts = 2 * elements;
    return format == level_format::plain ? 2 * parts
                                         : parts + (parts + block_parts - 1) / block_parts;
}

float to_levels(level_format format, const gr_complex* in, std::size_t elements, void* out)
{
    const auto* parts = reinterpret_cast<const float*>(in);
    const float peak = peak_of_all(parts, 2 * elements);
    if (!std::isfinite(peak))
        throw std::invalid_argument("a value is not finite");
    const bool is_plain = format == level_format::plain;
    const float scale = std::max(peak, least_peak) / (is_plain ? INT16_MAX : INT8_MAX);
    if (is_plain)
        write_plain(parts, 2 * elements, scale, static_cast<loose_int16*>(out));
    else
        write_blocks(parts, 2 * elements, scale, static_cast<std::int8_t*>(out));
    return scale;
}

void from_levels(
    level_format format, const void* in, std::size_t elements, float scale, gr_complex* out)
{
    auto* parts = reinterpret_cast<float*>(out);
    if (format == level_format::plain)
        read_plain(static_cast<const loose_int16*>(in), 2 * elements, scale, parts);
    else
        read_blocks(static_cast<const std::int8_t*>(in), 2 * elements, scale, parts);
}

} // namespace gr::tddcal
