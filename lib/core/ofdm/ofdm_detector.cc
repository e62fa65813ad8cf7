// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm_detector.h"

#include <Eigen/Core>

namespace gr::tddcal {

void ofdm_detector::take(sample_buffer& samples, int count)
{
    const std::int64_t first = samples.end() - count;
    const int other_lag = d_lag + d_lag / 8;
    if (first - other_lag < samples.start())
        return;
    const auto run = [&](int lag) { return Eigen::VectorXcf::Map(samples.at(first - lag), count); };
    const std::complex<double> product = run(d_lag).dot(run(0));
    d_sums.product += product;
    d_sums.variance += std::norm(product);
    d_sums.other += std::complex<double>(run(other_lag).dot(run(0)));
    if ((d_sums.samples += count) < d_span)
        return;
    const bool is_there = std::norm(d_sums.product) >
                          std::max(sigmas * sigmas * d_sums.variance, 4 * std::norm(d_sums.other));
    d_verdicts = is_there ? d_verdicts + 1 : 0;
    d_sums = {};
}

} // namespace gr::tddcal
