// SPDX-License-Identifier: GPL-3.0-or-later
#include "products.h"

#include "core/dispatch.h"

namespace gr::tddcal {
namespace {

//! Four complex numbers in a register.
using lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
constexpr int per_lanes = 4, registers = 3; // a resource block

template <bool Adds>
__attribute__((always_inline)) inline void sum_products(gr_complex* out,
                                                        band_rows a,
                                                        band_rows b,
                                                        int terms,
                                                        int subcarriers,
                                                        float scale,
                                                        bool conjugate)
{
    const lanes signs = lanes{ -1, 1, -1, 1, -1, 1, -1, 1 } * (conjugate ? -1.0F : 1.0F);
    int i = 0;
    for (; i + registers * per_lanes <= subcarriers; i += registers * per_lanes) {
        lanes by_real[registers] = {}, by_imag[registers] = {};
        for (int term = 0; term < terms; ++term) {
            const auto* x = reinterpret_cast<const lanes*>(a.first + term * a.step + i);
            const auto* y = reinterpret_cast<const lanes*>(b.first + term * b.step + i);
            for (int r = 0; r < registers; ++r) {
                const lanes v = y[r];
                by_real[r] += x[r] * lanes{ v[0], v[0], v[2], v[2], v[4], v[4], v[6], v[6] };
                by_imag[r] += x[r] * lanes{ v[1], v[1], v[3], v[3], v[5], v[5], v[7], v[7] };
            }
        }
        for (int r = 0; r < registers; ++r) {
            const lanes v = by_imag[r];
            lanes& target = reinterpret_cast<lanes*>(out + i)[r];
            target = (Adds ? target : lanes{}) +
                     scale * (by_real[r] +
                              signs * lanes{ v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6] });
        }
    }
    for (; i < subcarriers; ++i) {
        out[i] = Adds ? out[i] : 0;
        for (int term = 0; term < terms; ++term) {
            const gr_complex y = b.first[term * b.step + i];
            out[i] += scale * a.first[term * a.step + i] * (conjugate ? std::conj(y) : y);
        }
    }
}

} // namespace

TDDCAL_DISPATCH void add_products(gr_complex* out,
                                  band_rows a,
                                  band_rows b,
                                  int terms,
                                  int subcarriers,
                                  float scale,
                                  bool conjugate)
{
    sum_products<true>(out, a, b, terms, subcarriers, scale, conjugate);
}

TDDCAL_DISPATCH void
write_products(gr_complex* out, band_rows a, band_rows b, int terms, int subcarriers, float scale)
{
    sum_products<false>(out, a, b, terms, subcarriers, scale, false);
}

} // namespace gr::tddcal
