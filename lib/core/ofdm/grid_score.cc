// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_score.h"

#include "core/dispatch.h"
#include "core/kernels.h"

#include <numeric>

namespace gr::tddcal {
namespace {

TDDCAL_DISPATCH_LOOPS void add_errors(const gr_complex* sent,
                                      const gr_complex* received,
                                      int count,
                                      double* __restrict wanted,
                                      double* __restrict missed,
                                      double* __restrict along)
{
    for (int i = 0; i < count; ++i) {
        const gr_complex x = sent[i], error = received[i] - x;
        wanted[i] += x.real() * x.real() + x.imag() * x.imag();
        missed[i] += error.real() * error.real() + error.imag() * error.imag();
        along[i] += error.real() * x.real() + error.imag() * x.imag();
    }
}

} // namespace

grid_score::grid_score(const gr_complex* sent,
                       const gr_complex* received,
                       int symbols,
                       int subcarriers)
    : error(subcarriers)
{
    std::vector<double> wanted(subcarriers), missed = wanted, along = wanted, erased = wanted;
    int unerased = 0;
    for (int symbol = 0; symbol < symbols; ++symbol, sent += subcarriers, received += subcarriers) {
        if (kernels::is_silent(received, subcarriers)) {
            for (int i = 0; i < subcarriers; ++i)
                erased[i] += std::norm(sent[i]);
            continue;
        }
        add_errors(sent, received, subcarriers, wanted.data(), missed.data(), along.data());
        ++unerased;
    }

    constexpr double highest_sinr = 1e12;
    const double bias = 1 - 0.5 / unerased; // of a logarithm, from so few samples of the noise
    for (int i = 0; i < subcarriers; ++i) {
        error[i] = missed[i] + erased[i];
        if (!(wanted[i] > 0 && std::isfinite(missed[i])))
            continue;
        const double gain = std::max(1 + along[i] / wanted[i], 0.0);
        const double floor = wanted[i] / highest_sinr;
        const double across = std::max(missed[i] - along[i] * along[i] / wanted[i], floor);
        const double sinr =
            wanted[i] * std::min(1 / std::max(missed[i], floor), gain * gain / across);
        bits += std::log2(1 + sinr * bias) * unerased / (symbols * subcarriers);
    }
    signal = std::reduce(wanted.begin(), wanted.end()) + std::reduce(erased.begin(), erased.end());
}

} // namespace gr::tddcal
