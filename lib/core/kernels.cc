// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "angles.h"

#include <algorithm>
#include <cstring>
#include <vector>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define DISPATCH __attribute__((target_clones("avx512f", "fma", "default")))
// Without fused multiply-add, the vector body of a loop and its scalar tail round alike.
#define DISPATCH_UNFUSED __attribute__((target_clones("avx2", "default")))
#else
#define DISPATCH
#define DISPATCH_UNFUSED
#endif
#define INLINE __attribute__((always_inline)) inline

namespace gr::tddcal::kernels {
namespace {

using lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
constexpr int per_lanes = sizeof(lanes) / sizeof(gr_complex);

INLINE const lanes& lanes_at(const gr_complex* at) { return *reinterpret_cast<const lanes*>(at); }

//! add_rows() for `Width` registers of columns, or with `Overwrite` the sum alone.
template <int Width, bool Overwrite>
INLINE void
sum_strip(gr_complex* out, const gr_complex* matrix, const gr_complex* weights, int rows, int cols)
{
    lanes by_real[Width] = {}, by_imag[Width] = {};
    for (int r = 0; r < rows; ++r, matrix += cols) {
        for (int w = 0; w < Width; ++w) {
            by_real[w] += lanes_at(matrix + w * per_lanes) * weights[r].real();
            by_imag[w] += lanes_at(matrix + w * per_lanes) * weights[r].imag();
        }
    }
    const lanes sign = { -1, 1, -1, 1, -1, 1, -1, 1 };
    for (int w = 0; w < Width; ++w) {
        const lanes& v = by_imag[w];
        const lanes sum =
            by_real[w] + sign * lanes{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
        lanes& target = *reinterpret_cast<lanes*>(out + w * per_lanes);
        target = Overwrite ? sum : target + sum;
    }
}

template <bool Overwrite>
INLINE void
sum_rows(gr_complex* out, const gr_complex* matrix, const gr_complex* weights, int rows, int cols)
{
    int c = 0;
    for (; c + 4 * per_lanes <= cols; c += 4 * per_lanes)
        sum_strip<4, Overwrite>(out + c, matrix + c, weights, rows, cols);
    for (; c + per_lanes <= cols; c += per_lanes)
        sum_strip<1, Overwrite>(out + c, matrix + c, weights, rows, cols);
    for (; c < cols; ++c) {
        gr_complex sum = Overwrite ? 0 : out[c];
        for (int r = 0; r < rows; ++r)
            sum += weights[r] * matrix[r * cols + c];
        out[c] = sum;
    }
}

//! An integer hash in which each input bit changes about half of the output bits.
INLINE std::uint32_t mix(std::uint32_t x)
{
    x = (x ^ (x >> 16)) * 0x7feb352dU;
    x = (x ^ (x >> 15)) * 0x846ca68bU;
    return x ^ (x >> 16);
}

//! The natural logarithm of x > 0 by a series, which unlike std::log vectorises.
INLINE float series_log(float x)
{
    constexpr std::int32_t root_half = 0x3f3504f3, mantissa = 0x007fffff;
    std::int32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    bits -= root_half;
    const auto exponent = static_cast<float>(bits >> 23);
    bits = (bits & mantissa) + root_half;
    std::memcpy(&x, &bits, sizeof x);
    const float s = (x - 1) / (x + 1), t = s * s;
    return 0.69314718f * exponent + 2 * s * (1 + t * (1 / 3.f + t * (1 / 5.f + t * (1 / 7.f))));
}

} // namespace

DISPATCH void
add_rows(gr_complex* out, const gr_complex* matrix, const gr_complex* weights, int rows, int cols)
{
    sum_rows<false>(out, matrix, weights, rows, cols);
}

DISPATCH void add_dots(gr_complex* out,
                       const gr_complex* matrix,
                       const gr_complex* vector,
                       gr_complex scale,
                       int rows,
                       int cols)
{
    for (int r = 0; r < rows; ++r, matrix += cols) {
        gr_complex sum = 0;
        int c = 0;
        if (cols >= per_lanes) {
            lanes straight = {}, crossed = {};
            for (; c + per_lanes <= cols; c += per_lanes) {
                const lanes& v = lanes_at(vector + c);
                straight += lanes_at(matrix + c) * v;
                crossed +=
                    lanes_at(matrix + c) * lanes{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
            }
            for (int i = 0; i < 2 * per_lanes; i += 2)
                sum += gr_complex(straight[i] - straight[i + 1], crossed[i] + crossed[i + 1]);
        }
        for (; c < cols; ++c)
            sum += matrix[c] * vector[c];
        out[r] += scale * sum;
    }
}

DISPATCH void transform(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items)
{
    if (rows == 1 && cols == 1)
        return scale_items(out, in, matrix, items, 1);
    for (int i = 0; i < items; ++i, in += rows, out += cols)
        sum_rows<true>(out, matrix, in, rows, cols);
}

DISPATCH_UNFUSED void
scale_items(gr_complex* out, const gr_complex* in, const gr_complex* factors, int width, int items)
{
    if (width == 1) {
        for (int i = 0; i < items; ++i)
            out[i] = in[i] * factors[i];
        return;
    }
    for (int i = 0; i < items; ++i, in += width, out += width) {
        const gr_complex factor = factors[i];
        for (int n = 0; n < width; ++n)
            out[n] = in[n] * factor;
    }
}

DISPATCH_UNFUSED void filter(
    gr_complex* out, const gr_complex* in, const float* taps, int tap_count, int stride, int count)
{
    float* __restrict sums = reinterpret_cast<float*>(out);
    std::fill_n(sums, 2 * count, 0);
    for (int t = 0; t < tap_count; ++t) {
        const float* __restrict parts = reinterpret_cast<const float*>(in + t * stride);
        const float tap = taps[t];
        for (int i = 0; i < 2 * count; ++i)
            sums[i] += tap * parts[i];
    }
}

void phase_ramp(gr_complex* out, double phase, double step, int count)
{
    // Doubling what is known takes log2(count) products to reach any entry, so errors stay small.
    out[0] = std::polar(1.0f, static_cast<float>(wrap(phase)));
    std::complex<double> leap = std::polar(1.0, step);
    for (int known = 1; known < count; known *= 2, leap *= leap) {
        const gr_complex factor(leap);
        scale_items(out + known, out, &factor, std::min(known, count - known), 1);
    }
}

DISPATCH void subtract_outer(double* __restrict matrix, const double* __restrict vector, int size)
{
    for (int r = 0; r < size; ++r, matrix += size) {
        for (int c = 0; c < size; ++c)
            matrix[c] -= vector[r] * vector[c];
    }
}

DISPATCH void add_rows(double* __restrict out,
                       const double* __restrict matrix,
                       const double* __restrict weights,
                       int rows,
                       int cols)
{
    for (int r = 0; r < rows; ++r, matrix += cols) {
        for (int c = 0; c < cols; ++c)
            out[c] += weights[r] * matrix[c];
    }
}

DISPATCH_UNFUSED double mean_pair_square(const double* angles, int count)
{
    // As fractions of a turn in integers, differences wrap by themselves.
    thread_local std::vector<std::uint32_t> storage;
    storage.resize(count);
    std::uint32_t* turns = storage.data();
    std::uint64_t sum = 0;
    for (int a = 0; a < count; ++a) {
        turns[a] = static_cast<std::uint32_t>(std::llrint(wrap(angles[a]) * (0x1p32 / two_pi)));
        for (int b = 0; b < a; ++b) {
            const std::int64_t difference = static_cast<std::int32_t>(turns[a] - turns[b]);
            sum += static_cast<std::uint64_t>(difference * difference) >> 22;
        }
    }
    return count > 1 ? static_cast<double>(sum) * 0x1p-42 * square(two_pi) * 2 / count / (count - 1)
                     : 0;
}

DISPATCH_UNFUSED void normals(float* out, std::uint64_t key)
{
    // Box-Muller on hashed counters, written so that the compiler vectorises it.
    constexpr int half = normal_block / 2;
    const auto low = static_cast<std::uint32_t>(key), high = static_cast<std::uint32_t>(key >> 32);
    for (int i = 0; i < half; ++i) {
        const auto first = static_cast<std::int32_t>(mix(mix(low + i) ^ high) >> 1);
        const auto second = static_cast<std::int32_t>(mix(mix(low + half + i) ^ high));
        const float uniform = (static_cast<float>(first) + 0.5f) * 0x1p-31f;
        const float radius = std::sqrt(std::abs(2 * series_log(uniform)));
        // Half the angle lies within a quarter turn, where short series are accurate.
        const float a = static_cast<float>(second) * static_cast<float>(pi * 0x1p-32), t = a * a;
        const float sine =
            a * (1 - t * (1 / 6.f - t * (1 / 120.f - t * (1 / 5040.f - t * (1 / 362880.f)))));
        const float cosine =
            1 - t * (1 / 2.f -
                     t * (1 / 24.f - t * (1 / 720.f - t * (1 / 40320.f - t * (1 / 3628800.f)))));
        out[i] = radius * (cosine * cosine - sine * sine);
        out[half + i] = radius * 2 * sine * cosine;
    }
}

} // namespace gr::tddcal::kernels
