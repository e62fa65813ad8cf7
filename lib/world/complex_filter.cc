// SPDX-License-Identifier: GPL-3.0-or-later
#include "complex_filter.h"

#include "core/dispatch.h"

#include <algorithm>
#include <vector>

namespace gr::tddcal {
namespace {

using lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
constexpr int per_register = 4, registers = 4, strip = per_register * registers;

__attribute__((always_inline)) inline void
add_strip(gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count)
{
    lanes by_real[registers] = {}, by_imag[registers] = {};
    for (int t = 0; t < tap_count; ++t) {
        for (int r = 0; r < registers; ++r) {
            const lanes& samples = *reinterpret_cast<const lanes*>(in + t + r * per_register);
            by_real[r] += taps[t].real() * samples;
            by_imag[r] += taps[t].imag() * samples;
        }
    }
    for (int r = 0; r < registers; ++r) {
        const lanes& v = by_imag[r];
        *reinterpret_cast<lanes*>(out + r * per_register) +=
            by_real[r] + lanes{ -1, 1, -1, 1, -1, 1, -1, 1 } *
                             lanes{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] };
    }
}

#ifdef TDDCAL_WIDE
//! Does whole strips of twice the width, in the same arithmetic, and returns how many samples.
TDDCAL_WIDE int add_wide_strips(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int count)
{
    using wide = float __attribute__((vector_size(64), aligned(4), may_alias));
    const int whole = count - count % (2 * strip);
    for (int i = 0; i < whole; i += 2 * strip) {
        wide by_real[registers] = {}, by_imag[registers] = {};
        for (int t = 0; t < tap_count; ++t) {
            for (int r = 0; r < registers; ++r) {
                wide samples = reinterpret_cast<const wide*>(in + i + t)[r];
                asm("" : "+v"(samples)); // one load for both products, since it spans cache lines
                by_real[r] += taps[t].real() * samples;
                by_imag[r] += taps[t].imag() * samples;
            }
        }
        for (int r = 0; r < registers; ++r) {
            const wide& v = by_imag[r];
            reinterpret_cast<wide*>(out + i)[r] +=
                by_real[r] + wide{ -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1 } *
                                 wide{ v[1], v[0], v[3],  v[2],  v[5],  v[4],  v[7],  v[6],
                                       v[9], v[8], v[11], v[10], v[13], v[12], v[15], v[14] };
        }
    }
    return whole;
}
#endif

} // namespace

TDDCAL_DISPATCH void add_filtered(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int count)
{
    const int whole = count - count % strip;
    int i = 0;
#ifdef TDDCAL_WIDE
    if (has_wide_registers())
        i = add_wide_strips(out, in, taps, tap_count, count);
#endif
    for (; i < whole; i += strip)
        add_strip(out + i, in + i, taps, tap_count);
    if (whole == count)
        return;
    // The rest goes through the same arithmetic, in a copy that is long enough.
    thread_local std::vector<gr_complex> padded;
    padded.assign(in + whole, in + count + tap_count - 1);
    padded.resize(strip + tap_count - 1);
    gr_complex sums[strip] = {};
    std::copy(out + whole, out + count, sums);
    add_strip(sums, padded.data(), taps, tap_count);
    std::copy_n(sums, count - whole, out + whole);
}

} // namespace gr::tddcal
