// SPDX-License-Identifier: GPL-3.0-or-later
#include "kalman_state.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

constexpr std::size_t most_pending = 16;

} // namespace

kalman_state::kalman_state(int size)
    : d_mean(size), d_covariance(std::size_t(size) * size), d_cross(size)
{
}

double kalman_state::mean(const combination& of) const { return of.apply(d_mean.data()); }

double kalman_state::variance(const combination& of) const
{
    double sum = 0;
    for (const auto& term : of)
        sum += term.weight * of.apply(&d_covariance[term.state * d_mean.size()]);
    for (std::size_t first = 0; first < d_pending.size(); first += size()) {
        const double part = of.apply(&d_pending[first]);
        sum -= part * part;
    }
    return sum;
}

const kernels::aligned<double>& kalman_state::covariance_with(const combination& of)
{
    std::fill(d_cross.begin(), d_cross.end(), 0);
    for (const auto& term : of)
        kernels::add_rows(d_cross.data(), row(term.state), &term.weight, 1, size());
    d_weights.clear();
    for (std::size_t first = 0; first < d_pending.size(); first += size())
        d_weights.push_back(-of.apply(&d_pending[first]));
    kernels::add_rows(d_cross.data(), d_pending.data(), d_weights.data(),
                      static_cast<int>(d_weights.size()), size());
    return d_cross;
}

void kalman_state::apply_pending()
{
    if (!d_pending.empty())
        kernels::subtract_outer(d_covariance.data(), d_pending.data(),
                                static_cast<int>(d_pending.size()) / size(), size());
    d_pending.clear();
}

const kernels::aligned<double>& kalman_state::covariances()
{
    apply_pending();
    return d_covariance;
}

void kalman_state::add_noise(int a, int b, double amount)
{
    row(a)[b] += amount;
    if (a != b)
        row(b)[a] += amount;
}

void kalman_state::add_states(int target, int source, int count, double weight)
{
    apply_pending();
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
    apply_pending();
    d_mean[state] *= factor;
    for (int other = 0; other < size(); ++other) {
        row(state)[other] *= factor;
        row(other)[state] *= factor;
    }
}

void kalman_state::update(const combination& measured, double innovation, double noise)
{
    const double scale =
        1 / std::sqrt(std::max(measured.apply(covariance_with(measured).data()), 0.0) + noise);
    for (int state = 0; state < size(); ++state) {
        d_cross[state] *= scale;
        d_mean[state] += d_cross[state] * scale * innovation;
    }
    d_pending.insert(d_pending.end(), d_cross.begin(), d_cross.end());
    if (d_pending.size() >= most_pending * d_mean.size())
        apply_pending();
}

void kalman_state::reset(const combination& measured,
                         const std::vector<double>& direction,
                         double innovation,
                         double noise)
{
    apply_pending();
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
