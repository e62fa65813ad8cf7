// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/angles.h"
#include "core/kernels.h"

namespace gr::tddcal {

//! Takes a UE's own phase and delay out of its channels, period by period.
class ue_alignment
{
public:
    ue_alignment(int rows, int subcarriers)
        : d_band(subcarriers), d_past(rows * subcarriers), d_products(subcarriers)
    {
    }

    //! `channels` is [row][subcarrier]. Only the rows that are `trusted` say what the rotation is.
    void align(gr_complex* channels, const std::vector<char>& trusted)
    {
        std::fill(d_products.begin(), d_products.end(), 0);
        const int rows = static_cast<int>(trusted.size());
        for (int row = 0; row < rows; ++row) {
            for (int k = 0, at = row * d_band; trusted[row] && k < d_band; ++k, ++at)
                d_products[k] += channels[at] * std::conj(d_past[at]);
        }
        double slope = 0;
        for (const int lag : { 1, d_band / 16, d_band / 2 }) {
            std::complex<double> sum = 0;
            for (int k = lag; k < d_band; ++k)
                sum += std::complex<double>(d_products[k]) *
                       std::conj(std::complex<double>(d_products[k - lag]));
            slope += wrap(std::arg(sum) - slope * lag) / lag;
        }
        std::complex<double> sum = 0;
        for (int k = 0; k < d_band; ++k)
            sum += std::complex<double>(d_products[k]) * std::polar(1.0, -slope * k);
        kernels::phase_ramp(d_products.data(), -std::arg(sum), -slope, d_band);
        for (int row = 0; row < rows; ++row) {
            for (int k = 0, at = row * d_band; k < d_band; ++k, ++at) {
                channels[at] *= d_products[k];
                d_past[at] =
                    trusted[row] ? d_past[at] + newest_share * (channels[at] - d_past[at]) : 0;
            }
        }
    }

private:
    static constexpr float newest_share = 0.25F;

    int d_band;
    std::vector<gr_complex> d_past, d_products;
};

} // namespace gr::tddcal
