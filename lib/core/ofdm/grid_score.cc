// SPDX-License-Identifier: GPL-3.0-or-later
#include "grid_score.h"

#include <Eigen/Core>

namespace gr::tddcal {

grid_score::grid_score(const gr_complex* sent,
                       const gr_complex* received,
                       int symbols,
                       int subcarriers)
    : error(subcarriers)
{
    const auto x = Eigen::ArrayXXcf::Map(sent, subcarriers, symbols);
    const auto y = Eigen::ArrayXXcf::Map(received, subcarriers, symbols);
    Eigen::ArrayXd wanted = Eigen::ArrayXd::Zero(subcarriers);
    Eigen::ArrayXd missed = wanted, along = wanted, erased = wanted;
    int unerased = 0;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const auto from = x.col(symbol), to = y.col(symbol);
        if ((to == gr_complex(0)).all()) {
            erased += from.abs2().cast<double>();
            continue;
        }
        wanted += from.abs2().cast<double>();
        missed += (to - from).abs2().cast<double>();
        along += ((to - from) * from.conjugate()).real().cast<double>();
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
    signal = wanted.sum() + erased.sum();
}

} // namespace gr::tddcal
