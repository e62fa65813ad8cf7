// SPDX-License-Identifier: GPL-3.0-or-later
#include "kalman_state.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

constexpr int most_pending = 32;

} // namespace

kalman_state::kalman_state(int size)
    : d_mean(size), d_covariance(std::size_t(size) * size), d_cross(size),
      d_pending(most_pending * size)
{
}

void kalman_state::grow(int count)
{
    apply_pending();
    kalman_state grown(size() + count);
    std::copy(d_mean.begin(), d_mean.end(), grown.d_mean.begin());
    for (int state = 0; state < size(); ++state)
        std::copy_n(row(state), size(), grown.row(state));
    *this = std::move(grown);
}

double kalman_state::mean(const combination& of) const { return of.apply(d_mean.data()); }

double kalman_state::variance(const combination& of) const
{
    double sum = 0;
    for (const auto& term : of)
        sum += term.weight * of.apply(&d_covariance[term.state * d_mean.size()]);
    for (int index = 0; index < d_pending_count; ++index)
        sum -= square(of.apply(&d_pending[index * size()]));
    return sum;
}

void kalman_state::write_covariance_with(const combination& of, double* out) const
{
    std::fill_n(out, size(), 0);
    for (const auto& term : of)
        kernels::add_rows(out, &d_covariance[term.state * d_mean.size()], &term.weight, 1, size());
    if (d_pending_count == 0)
        return;
    double weights[most_pending];
    for (int index = 0; index < d_pending_count; ++index)
        weights[index] = -of.apply(&d_pending[index * size()]);
    kernels::add_rows(out, d_pending.data(), weights, d_pending_count, size());
}

const kernels::aligned<double>& kalman_state::covariance_with(const combination& of)
{
    write_covariance_with(of, d_cross.data());
    return d_cross;
}

void kalman_state::apply_pending()
{
    if (d_pending_count > 0)
        kernels::subtract_outer(d_covariance.data(), d_pending.data(), d_pending_count, size());
    d_pending_count = 0;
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

void kalman_state::widen(const std::vector<double>& direction, double variance)
{
    for (int a = 0; a < size(); ++a) {
        const double weight = variance * direction[a];
        kernels::add_rows(row(a), direction.data(), &weight, 1, size());
    }
}

void kalman_state::add_states(int target, int source, int count, double weight)
{
    for (int index = 0; index < d_pending_count; ++index) {
        double* pending = &d_pending[index * size()];
        for (int i = 0; i < count; ++i)
            pending[target + i] += weight * pending[source + i];
    }
    kernels::add_rows(row(target), row(source), &weight, 1, count * size());
    kernels::add_columns(d_covariance.data(), target, source, count, weight, size());
    for (int i = 0; i < count; ++i)
        d_mean[target + i] += weight * d_mean[source + i];
}

void kalman_state::scale_states(int first, int count, double factor)
{
    const auto scale = [factor](double* values, int length) {
        for (int i = 0; i < length; ++i)
            values[i] *= factor;
    };
    scale(&d_mean[first], count);
    scale(row(first), count * size());
    for (int state = 0; state < size(); ++state)
        scale(row(state) + first, count);
    for (int index = 0; index < d_pending_count; ++index)
        scale(&d_pending[index * size() + first], count);
}

void kalman_state::update(const combination& measured, double innovation, double noise)
{
    double* cross = &d_pending[d_pending_count * size()];
    write_covariance_with(measured, cross);
    const double scale = 1 / std::sqrt(std::max(measured.apply(cross), 0.0) + noise);
    kernels::scale_and_add(cross, scale, d_mean.data(), scale * innovation, size());
    if (++d_pending_count == most_pending)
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
