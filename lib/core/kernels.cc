// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels.h"

#include "dispatch.h"
#include "zeros.h"

#include <algorithm>
#include <cstring>
#include <vector>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
// Without fused multiply-add, the vector body of a loop and its scalar tail round alike.
#define DISPATCH_UNFUSED __attribute__((target_clones("avx2", "default")))
// For real arithmetic alone: GCC fuses complex products even when it is told not to.
#define DISPATCH_WIDE_UNFUSED                                                                      \
    __attribute__((target_clones("avx512f", "avx2", "default"), optimize("fp-contract=off")))
#define HAS_WIDE_REGISTERS __builtin_cpu_supports("avx512f")
#else
#define HAS_WIDE_REGISTERS false
#define DISPATCH_UNFUSED
#define DISPATCH_WIDE_UNFUSED
#endif
#define INLINE __attribute__((always_inline)) inline

namespace gr::tddcal::kernels {
namespace {

//! Four complex numbers in a register.
struct narrow {
    using type = float __attribute__((vector_size(32), aligned(4), may_alias));
    static constexpr int size = 4, items_in_registers = 1;

    static INLINE void add_times_j(type& sum, const type& v)
    {
        sum += type{ -1, 1, -1, 1, -1, 1, -1, 1 } *
               type{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
    }
};

//! Eight, which pays only where the processor has such registers.
struct wide {
    using type = float __attribute__((vector_size(64), aligned(4), may_alias));
    static constexpr int size = 8, items_in_registers = 2;

    static INLINE void add_times_j(type& sum, const type& v)
    {
        sum += type{ -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1 } *
               type{ v[1], v[0], v[3],  v[2],  v[5],  v[4],  v[7],  v[6],
                     v[9], v[8], v[11], v[10], v[13], v[12], v[15], v[14] };
    }
};

struct single {
    using type = float __attribute__((vector_size(8), aligned(4), may_alias));
    static constexpr int size = 1;
};

using lanes = narrow::type;
constexpr int per_lanes = narrow::size;

INLINE const lanes& lanes_at(const gr_complex* at) { return *reinterpret_cast<const lanes*>(at); }

//! `Width` registers of the sums of weighted rows for `Items` items, which share each load.
template <class Lanes, int Width, int Items, bool Overwrite>
INLINE void
sum_strip(gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols)
{
    using vector = typename Lanes::type;
    vector by_real[Items][Width] = {}, by_imag[Items][Width] = {};
    for (int r = 0; r < rows; ++r, matrix += cols) {
#pragma GCC unroll 4
        for (int w = 0; w < Width; ++w) {
            const vector part = reinterpret_cast<const vector*>(matrix)[w];
#pragma GCC unroll 2
            for (int i = 0; i < Items; ++i) {
                by_real[i][w] += part * in[i * rows + r].real();
                by_imag[i][w] += part * in[i * rows + r].imag();
            }
        }
    }
#pragma GCC unroll 8
    for (int n = 0; n < Items * Width; ++n) {
        const int i = n / Width, w = n % Width;
        Lanes::add_times_j(by_real[i][w], by_imag[i][w]);
        vector& target = reinterpret_cast<vector*>(out + i * cols)[w];
        target = Overwrite ? by_real[i][w] : target + by_real[i][w];
    }
}

template <class Lanes, bool Overwrite>
INLINE void sum_rows(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items)
{
    constexpr int strip = 4 * Lanes::size, together = Lanes::items_in_registers;
    const int stripped = cols / strip * strip;
    for (int c = 0; c < stripped; c += strip) {
        int i = 0;
        for (; i + together <= items; i += together)
            sum_strip<Lanes, 4, together, Overwrite>(out + i * cols + c, matrix + c, in + i * rows,
                                                     rows, cols);
        if (i < items)
            sum_strip<Lanes, 4, 1, Overwrite>(out + i * cols + c, matrix + c, in + i * rows, rows,
                                              cols);
    }
    for (int i = 0; stripped < cols && i < items; ++i, in += rows, out += cols) {
        int c = stripped;
        for (; c + narrow::size <= cols; c += narrow::size)
            sum_strip<narrow, 1, 1, Overwrite>(out + c, matrix + c, in, rows, cols);
        for (; c < cols; ++c) {
            gr_complex sum = Overwrite ? 0 : out[c];
            for (int r = 0; r < rows; ++r)
                sum += in[r] * matrix[r * cols + c];
            out[c] = sum;
        }
    }
}

//! `Size` doubles in a register.
template <int Size>
struct doubles {
    typedef double type __attribute__((vector_size(8 * Size), aligned(8), may_alias));
};

//! subtract_outer() for `Size` rows from `row` and `Width` registers of columns from `col`.
template <int Size, int Width>
INLINE void
subtract_tile(double* matrix, const double* vectors, int count, int size, int row, int col)
{
    using vector = typename doubles<Size>::type;
    vector sums[Size][Width] = {};
    for (const double* end = vectors + count * size; vectors != end; vectors += size) {
#pragma GCC unroll 16
        for (int n = 0; n < Size * Width; ++n)
            sums[n / Width][n % Width] +=
                reinterpret_cast<const vector*>(vectors + col)[n % Width] *
                vectors[row + n / Width];
    }
#pragma GCC unroll 16
    for (int n = 0; n < Size * Width; ++n)
        reinterpret_cast<vector*>(matrix + (row + n / Width) * size + col)[n % Width] -=
            sums[n / Width][n % Width];
}

//! Works out the lower triangle, and mirrors it.
template <int Size>
INLINE void subtract_triangle(double* matrix, const double* vectors, int count, int size)
{
    int row = 0;
    for (; row + Size <= size; row += Size) {
        int col = 0;
        for (; col < row; col += 2 * Size)
            subtract_tile<Size, 2>(matrix, vectors, count, size, row, col);
        if (col == row)
            subtract_tile<Size, 1>(matrix, vectors, count, size, row, col);
        for (col = 0; col < row; ++col) {
#pragma GCC unroll 8
            for (int r = row; r < row + Size; ++r)
                matrix[col * size + r] = matrix[r * size + col];
        }
    }
    for (; row < size; ++row) {
        for (const double* vector = vectors; vector != vectors + count * size; vector += size) {
            for (int col = 0; col <= row; ++col)
                matrix[row * size + col] -= vector[row] * vector[col];
        }
        for (int col = 0; col < row; ++col)
            matrix[col * size + row] = matrix[row * size + col];
    }
}

//! add_rows() for `Width` registers of columns, which stay in them throughout.
template <int Size, int Width>
INLINE void add_strip(double* out, const double* matrix, const double* weights, int rows, int cols)
{
    using vector = typename doubles<Size>::type;
    vector sums[Width];
#pragma GCC unroll 4
    for (int w = 0; w < Width; ++w)
        sums[w] = reinterpret_cast<const vector*>(out)[w];
    for (int r = 0; r < rows; ++r, matrix += cols) {
#pragma GCC unroll 4
        for (int w = 0; w < Width; ++w)
            sums[w] += reinterpret_cast<const vector*>(matrix)[w] * weights[r];
    }
#pragma GCC unroll 4
    for (int w = 0; w < Width; ++w)
        reinterpret_cast<vector*>(out)[w] = sums[w];
}

template <int Size>
INLINE void add_strips(double* out, const double* matrix, const double* weights, int rows, int cols)
{
    int c = 0;
    for (; c + 4 * Size <= cols; c += 4 * Size)
        add_strip<Size, 4>(out + c, matrix + c, weights, rows, cols);
    for (; c + Size <= cols; c += Size)
        add_strip<Size, 1>(out + c, matrix + c, weights, rows, cols);
    for (; c + 2 <= cols; c += 2)
        add_strip<2, 1>(out + c, matrix + c, weights, rows, cols);
    for (int r = 0; c < cols && r < rows; ++r)
        out[c] += weights[r] * matrix[r * cols + c];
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

//! The cosine and sine of an angle. Half of it lies within a quarter cycle, where short series do.
INLINE void series_phasor(binary_angle angle, float& real, float& imag)
{
    const float a = static_cast<float>(static_cast<std::int32_t>(angle)) *
                    static_cast<float>(pi * 0x1p-32),
                t = a * a;
    const float sine =
        a * (1 - t * (1 / 6.f - t * (1 / 120.f - t * (1 / 5040.f -
                                                      t * (1 / 362880.f - t * (1 / 39916800.f))))));
    const float cosine =
        1 -
        t * (1 / 2.f - t * (1 / 24.f - t * (1 / 720.f - t * (1 / 40320.f - t * (1 / 3628800.f)))));
    real = cosine * cosine - sine * sine;
    imag = 2 * sine * cosine;
}

INLINE gr_complex dot(const gr_complex* a, const gr_complex* b, int count)
{
    gr_complex sum = 0;
    int c = 0;
    if (count >= per_lanes) {
        lanes straight = {}, crossed = {};
        for (; c + per_lanes <= count; c += per_lanes) {
            const lanes& v = lanes_at(b + c);
            straight += lanes_at(a + c) * v;
            crossed += lanes_at(a + c) * lanes{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
        }
        const lanes &s = straight, &x = crossed;
        const lanes pairs = lanes{ s[0], x[0], s[2], x[2], s[4], x[4], s[6], x[6] } +
                            lanes{ -1, 1, -1, 1, -1, 1, -1, 1 } *
                                lanes{ s[1], x[1], s[3], x[3], s[5], x[5], s[7], x[7] };
        sum = { (pairs[0] + pairs[4]) + (pairs[2] + pairs[6]),
                (pairs[1] + pairs[5]) + (pairs[3] + pairs[7]) };
    }
    for (; c < count; ++c)
        sum += a[c] * b[c];
    return sum;
}

//! filter() from sample `i` on, for as long as whole strips fit. Returns where it stops. Taps that
//! are half of all apart go together, so that known sizes let them share their loads.
template <class Lanes, int Width>
INLINE int filter_strips(gr_complex* out,
                         const gr_complex* in,
                         const float* taps,
                         int tap_count,
                         int stride,
                         int i,
                         int count)
{
    using vector = typename Lanes::type;
    const int half = tap_count / 2;
    for (; i + Width * Lanes::size <= count; i += Width * Lanes::size) {
        vector sums[Width] = {};
        const auto* last = reinterpret_cast<const vector*>(in + (tap_count - 1) * stride + i);
#pragma GCC unroll 1
        for (int t = 0; t < half; ++t) {
            const auto* early = reinterpret_cast<const vector*>(in + t * stride + i);
            const auto* late = reinterpret_cast<const vector*>(in + t * stride + i + half * stride);
#pragma GCC unroll 8
            for (int w = 0; w < Width; ++w)
                sums[w] += taps[t] * early[w] + taps[t + half] * late[w];
        }
#pragma GCC unroll 8
        for (int w = 0; w < Width; ++w)
            reinterpret_cast<vector*>(out + i)[w] =
                tap_count % 2 ? sums[w] + taps[tap_count - 1] * last[w] : sums[w];
    }
    return i;
}

DISPATCH_UNFUSED void add_scaled(gr_complex* __restrict out,
                                 const gr_complex* __restrict in,
                                 gr_complex factor,
                                 int count)
{
    for (int i = 0; i < count; ++i)
        out[i] += in[i] * factor;
}

} // namespace

TDDCAL_DISPATCH_LOOPS void transform(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items)
{
    if (rows == 1 && cols == 1)
        return scale_items(out, in, matrix, items, 1);
    if (HAS_WIDE_REGISTERS)
        return sum_rows<wide, true>(out, matrix, in, rows, cols, items);
    sum_rows<narrow, true>(out, matrix, in, rows, cols, items);
}

TDDCAL_DISPATCH_LOOPS void add_transform(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items)
{
    if (rows == 1 && cols == 1)
        return add_scaled(out, in, *matrix, items);
    if (HAS_WIDE_REGISTERS)
        return sum_rows<wide, false>(out, matrix, in, rows, cols, items);
    sum_rows<narrow, false>(out, matrix, in, rows, cols, items);
}

TDDCAL_DISPATCH_LOOPS void add_transposed(
    gr_complex* out, const gr_complex* matrix, const gr_complex* in, int rows, int cols, int items)
{
    if (rows == 1 && cols == 1)
        return add_scaled(out, in, *matrix, items);
    for (int i = 0; i < items; ++i, in += cols) {
        for (int r = 0; r < rows; ++r)
            *out++ += dot(matrix + r * cols, in, cols);
    }
}

DISPATCH_UNFUSED void scale_both_ways(gr_complex* out,
                                      const gr_complex* in,
                                      const gr_complex* factors,
                                      const gr_complex* gains,
                                      int width,
                                      int items)
{
    if (width == 1) {
        const gr_complex gain = gains[0];
        for (int i = 0; i < items; ++i)
            out[i] = in[i] * (factors[i] * gain);
        return;
    }
    for (int i = 0; i < items; ++i, in += width, out += width) {
        const gr_complex factor = factors[i];
        for (int n = 0; n < width; ++n)
            out[n] = in[n] * (factor * gains[n]);
    }
}

DISPATCH_WIDE_UNFUSED void
phasors(gr_complex* out, const binary_angle* angles, bool conjugate, int count)
{
    auto* parts = reinterpret_cast<float*>(out);
    const binary_angle sign = conjugate ? -1 : 1;
    for (int i = 0; i < count; ++i)
        series_phasor(sign * angles[i], parts[2 * i], parts[2 * i + 1]);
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

DISPATCH_WIDE_UNFUSED void filter(
    gr_complex* out, const gr_complex* in, const float* taps, int tap_count, int stride, int count)
{
    if (is_silent(in, count + (tap_count - 1) * stride))
        return write_zeros(out, count);
    constexpr int usual_taps = 16; // an interpolator's
    int i = 0;
    if (HAS_WIDE_REGISTERS && tap_count == usual_taps && stride == 1)
        i = filter_strips<wide, 8>(out, in, taps, usual_taps, 1, i, count);
    if (HAS_WIDE_REGISTERS)
        i = filter_strips<wide, 4>(out, in, taps, tap_count, stride, i, count);
    i = filter_strips<narrow, 4>(out, in, taps, tap_count, stride, i, count);
    i = filter_strips<narrow, 1>(out, in, taps, tap_count, stride, i, count);
    filter_strips<single, 1>(out, in, taps, tap_count, stride, i, count);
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

TDDCAL_DISPATCH_LOOPS void
subtract_outer(double* __restrict matrix, const double* __restrict vectors, int count, int size)
{
    if (HAS_WIDE_REGISTERS && size >= 32)
        return subtract_triangle<8>(matrix, vectors, count, size);
    if (size >= 8)
        return subtract_triangle<4>(matrix, vectors, count, size);
    subtract_triangle<2>(matrix, vectors, count, size);
}

TDDCAL_DISPATCH_LOOPS void add_rows(double* __restrict out,
                                    const double* __restrict matrix,
                                    const double* __restrict weights,
                                    int rows,
                                    int cols)
{
    if (HAS_WIDE_REGISTERS)
        return add_strips<8>(out, matrix, weights, rows, cols);
    add_strips<4>(out, matrix, weights, rows, cols);
}

TDDCAL_DISPATCH_LOOPS void
add_columns(double* matrix, int target, int source, int count, double weight, int size)
{
    for (double* row = matrix; row != matrix + size * size; row += size) {
#pragma omp simd
        for (int i = 0; i < count; ++i)
            row[target + i] += weight * row[source + i];
    }
}

TDDCAL_DISPATCH_LOOPS void scale_and_add(
    double* __restrict vector, double scale, double* __restrict sum, double weight, int size)
{
    for (int i = 0; i < size; ++i)
        sum[i] += (vector[i] *= scale) * weight;
}

DISPATCH_UNFUSED double mean_pair_square(const double* angles, int count)
{
    thread_local std::vector<binary_angle> storage;
    storage.resize(count);
    binary_angle* whole = storage.data();
    std::uint64_t sum = 0;
    for (int a = 0; a < count; ++a) {
        whole[a] = to_binary_angle(angles[a]);
        for (int b = 0; b < a; ++b) {
            const std::int64_t difference = static_cast<std::int32_t>(whole[a] - whole[b]);
            sum += static_cast<std::uint64_t>(difference * difference) >> 22;
        }
    }
    return count > 1 ? static_cast<double>(sum) * 0x1p-42 * square(two_pi) * 2 / count / (count - 1)
                     : 0;
}

DISPATCH_WIDE_UNFUSED void normals(float* out, std::uint64_t key, float deviation)
{
    // Box-Muller on hashed counters, written so that the compiler vectorises it.
    constexpr int half = normal_block / 2;
    const auto low = static_cast<std::uint32_t>(key), high = static_cast<std::uint32_t>(key >> 32);
    for (int i = 0; i < half; ++i) {
        const auto first = static_cast<std::int32_t>(mix(mix(low + i) ^ high) >> 1);
        const float uniform = (static_cast<float>(first) + 0.5f) * 0x1p-31f;
        const float radius = std::sqrt(std::abs(2 * series_log(uniform)));
        float real, imag;
        series_phasor(mix(mix(low + half + i) ^ high), real, imag);
        out[i] = deviation * (radius * real);
        out[half + i] = deviation * (radius * imag);
    }
}

DISPATCH_WIDE_UNFUSED void
tilted_walk(binary_angle* __restrict out, const float* steps, double start, double change)
{
    std::int32_t whole[normal_block];
    binary_angle sum = 0;
    for (int i = 0; i < normal_block; ++i)
        sum += whole[i] = static_cast<std::int32_t>(steps[i]);
    const binary_angle tilt = to_binary_angle((change - to_radians(sum)) / normal_block);
    binary_angle angle = to_binary_angle(start);
#pragma omp simd reduction(inscan, + : angle)
    for (int i = 0; i < normal_block; ++i) {
        out[i] = angle;
#pragma omp scan exclusive(angle)
        angle += whole[i] + tilt;
    }
}

DISPATCH_WIDE_UNFUSED bool is_silent(const gr_complex* samples, int count)
{
    using word = std::uint32_t __attribute__((may_alias));
    const auto* parts = reinterpret_cast<const word*>(samples);
    for (int first = 0, end = 2; first < 2 * count; first = end, end += 512) {
        std::uint32_t bits = 0;
        for (int i = first; i < std::min(end, 2 * count); ++i)
            bits |= parts[i];
        if (bits << 1) // a zero may have a sign
            return false;
    }
    return true;
}

} // namespace gr::tddcal::kernels
