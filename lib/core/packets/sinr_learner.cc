// SPDX-License-Identifier: GPL-3.0-or-later
#include "sinr_learner.h"

#include "core/decibels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::tddcal {
namespace {

// One error a period is then good to 0.7 dB. At the start, the guess counts as a few periods.
constexpr int remembered_periods = 20, trusted_periods = 3;

// These keep all finite, whatever comes from the air.
constexpr float worst_error = 100, least_error = 1e-8F, least_guess = 1e-6F, most_guess = 1e12F;
constexpr double least_excess = 1e-4;

constexpr float most_weight = 8; // a guess that is further above the median is seldom true

bool are_ratios(const std::vector<float>& values, std::size_t count)
{
    return values.size() == count && std::all_of(values.begin(), values.end(), [](float value) {
               return value >= 0 && std::isfinite(value);
           });
}

} // namespace

sinr_learner::sinr_learner(int subcarriers)
    : d_shape(subcarriers, 1), d_excess(subcarriers, 1), d_periods(trusted_periods)
{
}

void sinr_learner::guess(const std::vector<float>& sinr)
{
    const bool fits = are_ratios(sinr, d_shape.size());
    for (std::size_t i = 0; i < d_shape.size(); ++i)
        d_shape[i] = (fits ? std::clamp(sinr[i], least_guess, most_guess) : 1) /
                     static_cast<float>(d_excess[i]);
}

double sinr_learner::learn(const std::vector<float>& errors)
{
    const auto band = static_cast<double>(d_shape.size());
    const auto surprise = [&](std::size_t i) {
        return static_cast<double>(std::fmax(std::fmin(errors[i], worst_error), least_error)) *
               d_shape[i];
    };
    double factor = 0, nats = 0;
    for (std::size_t i = 0; i < d_shape.size(); ++i)
        factor += surprise(i) / band;

    d_periods = std::min(d_periods + 1, remembered_periods);
    for (std::size_t i = 0; i < d_shape.size(); ++i) {
        d_excess[i] *= 1 + (surprise(i) / factor - 1) / d_periods;
        d_shape[i] /= static_cast<float>(factor);
        nats += std::log1p(d_shape[i]) / band;
    }
    const double mean = std::accumulate(d_excess.begin(), d_excess.end(), 0.0) / band;
    for (double& each : d_excess)
        each = std::max(each / mean, least_excess);
    return decibels(std::max(std::expm1(nats), 1.0 / worst_error));
}

bool weights_from(const std::vector<float>& sinr, std::vector<float>& weights)
{
    if (!are_ratios(sinr, weights.size()))
        return false;
    weights = sinr;
    const auto middle = weights.begin() + weights.size() / 2;
    std::nth_element(weights.begin(), middle, weights.end());
    const float median = std::max(*middle, 1e-30F);
    for (std::size_t i = 0; i < sinr.size(); ++i)
        weights[i] = std::min(sinr[i] / median, most_weight);
    return true;
}

} // namespace gr::tddcal
