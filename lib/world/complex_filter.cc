// SPDX-License-Identifier: GPL-3.0-or-later
#include "complex_filter.h"

#include "core/dispatch.h"

#include <algorithm>
#include <vector>

#define INLINE __attribute__((always_inline)) inline

namespace gr::tddcal {
namespace {

// Taps that are this far apart read the same wide registers, so they are summed together. Narrow
// registers keep to that order, and so give the same result.
constexpr int tap_stride = 8, taps_together = 3;

struct narrow_lanes {
    using type = float __attribute__((vector_size(32), aligned(4), may_alias));
    static constexpr int size = 4;

    static INLINE void add_times_j(type& sum, const type& v)
    {
        sum += type{ -1, 1, -1, 1, -1, 1, -1, 1 } *
               type{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
    }
};

struct wide_lanes {
    using type = float __attribute__((vector_size(64), aligned(4), may_alias));
    static constexpr int size = 8;

    static INLINE void add_times_j(type& sum, const type& v)
    {
        sum += type{ -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1 } *
               type{ v[1], v[0], v[3],  v[2],  v[5],  v[4],  v[7],  v[6],
                     v[9], v[8], v[11], v[10], v[13], v[12], v[15], v[14] };
    }
};

//! The sums for some registers of outputs, by the taps' real and imaginary parts.
template <class Lanes, int Registers>
struct strip_sums {
    using vector = typename Lanes::type;
    vector by_real[Registers] = {}, by_imag[Registers] = {};

    template <int Taps>
    INLINE void add(const gr_complex* in, const gr_complex* taps)
    {
        constexpr int apart = tap_stride / Lanes::size;
#pragma GCC unroll 16
        for (int place = 0; place < Registers + (Taps - 1) * apart; ++place) {
            const vector samples = reinterpret_cast<const vector*>(in)[place];
#pragma GCC unroll 4
            for (int t = 0; t < Taps; ++t) {
                if (const int r = place - t * apart; r >= 0 && r < Registers) {
                    by_real[r] += taps[t * tap_stride].real() * samples;
                    by_imag[r] += taps[t * tap_stride].imag() * samples;
                }
            }
        }
    }
};

//! From sample `i` on, for as long as whole strips fit. Returns where it stops.
template <class Lanes, int Registers>
INLINE int add_strips(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int i, int count)
{
    for (; i + Registers * Lanes::size <= count; i += Registers * Lanes::size) {
        strip_sums<Lanes, Registers> sums;
        for (int first = 0; first < tap_count; first += taps_together * tap_stride) {
            const int end = std::min(first + tap_stride, tap_count);
            int t = first;
            for (; t < std::min(end, tap_count - 2 * tap_stride); ++t)
                sums.template add<3>(in + i + t, taps + t);
            for (; t < std::min(end, tap_count - tap_stride); ++t)
                sums.template add<2>(in + i + t, taps + t);
            for (; t < end; ++t)
                sums.template add<1>(in + i + t, taps + t);
        }
#pragma GCC unroll 8
        for (int r = 0; r < Registers; ++r) {
            Lanes::add_times_j(sums.by_real[r], sums.by_imag[r]);
            reinterpret_cast<typename Lanes::type*>(out + i)[r] += sums.by_real[r];
        }
    }
    return i;
}

#ifdef TDDCAL_WIDE
TDDCAL_WIDE
#endif
int add_wide_strips(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int count)
{
    return add_strips<wide_lanes, 8>(out, in, taps, tap_count, 0, count);
}

} // namespace

TDDCAL_DISPATCH void add_filtered(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int count)
{
    int i = has_wide_registers() ? add_wide_strips(out, in, taps, tap_count, count) : 0;
    i = add_strips<narrow_lanes, 4>(out, in, taps, tap_count, i, count);
    i = add_strips<narrow_lanes, 1>(out, in, taps, tap_count, i, count);
    if (i == count)
        return;
    // The rest goes through the same arithmetic, in a copy that is long enough.
    thread_local std::vector<gr_complex> padded;
    padded.assign(in + i, in + count + tap_count - 1);
    padded.resize(narrow_lanes::size + tap_count - 1);
    gr_complex sums[narrow_lanes::size] = {};
    std::copy(out + i, out + count, sums);
    add_strips<narrow_lanes, 1>(sums, padded.data(), taps, tap_count, 0, narrow_lanes::size);
    std::copy_n(sums, count - i, out + i);
}

} // namespace gr::tddcal

#undef INLINE
