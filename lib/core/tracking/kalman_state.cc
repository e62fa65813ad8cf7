// SPDX-License-Identifier: GPL-3.0-or-later
#include "kalman_state.h"

#include "../kernels.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {

kalman_state::kalman_state(int size)
    : d_mean(size), d_covariance(std::size_t(size) * size), d_cross(size)
{
}

double kalman_state::mean(const combination& of) const
{
    double sum = 0;
    for (const auto& [state, weight] : of)
        sum += weight * d_mean[state];
    return sum;
}

double kalman_state::covariance(const combination& a, const combination& b) const
{
    double sum = 0;
    for (const auto& first : a) {
        for (const auto& second : b)
            sum += first.weight * second.weight *
                   d_covariance[first.state * d_mean.size() + second.state];
    }
    return sum;
}

const std::vector<double>& kalman_state::covariance_with(const combination& of)
{
    std::fill(d_cross.begin(), d_cross.end(), 0);
    for (const auto& term : of)
        kernels::add_rows(d_cross.data(), row(term.state), &term.weight, 1, size());
    return d_cross;
}

void kalman_state::add_noise(int a, int b, double amount)
{
    row(a)[b] += amount;
    if (a != b)
        row(b)[a] += amount;
}

void kalman_state::add_states(int target, int source, int count, double weight)
{
    kernels::add_rows(row(target), row(source), &weight, 1, count * size());
    for (int state = 0; state < size(); ++state) {
        double* entries = row(state);
        for (int i = 0; i < count; ++i)
            entries[target + i] += weight * entries[source + i];
    }
    for (int i = 0; i < count; ++i)
        d_mean[target + i] += weight * d_mean[source + i];
}

void kalman_state::scale_state(int state, double factor)
{
    d_mean[state] *= factor;
    for (int other = 0; other < size(); ++other) {
        row(state)[other] *= factor;
        row(other)[state] *= factor;
    }
}

void kalman_state::update(const combination& measured, double innovation, double noise)
{
    const double scale = 1 / std::sqrt(std::max(variance(measured), 0.0) + noise);
    covariance_with(measured);
    for (int state = 0; state < size(); ++state) {
        d_cross[state] *= scale;
        d_mean[state] += d_cross[state] * scale * innovation;
    }
    kernels::subtract_outer(d_covariance.data(), d_cross.data(), size());
}

void kalman_state::reset(const combination& measured,
                         const std::vector<double>& direction,
                         double innovation,
                         double noise)
{
    const double total = variance(measured) + noise;
    covariance_with(measured);
    for (int a = 0; a < size(); ++a) {
        d_mean[a] += direction[a] * innovation;
        const double along = total * direction[a] - d_cross[a], across = direction[a];
        double* entries = row(a);
        for (int b = 0; b < size(); ++b)
            entries[b] += along * direction[b] - across * d_cross[b];
    }
}

void kalman_state::symmetrise()
{
    for (int a = 0; a < size(); ++a) {
        for (int b = 0; b < a; ++b)
            row(a)[b] = row(b)[a] = (row(a)[b] + row(b)[a]) / 2;
    }
}

} // namespace gr::tddcal
