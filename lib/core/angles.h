// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <utility>

namespace gr::tddcal {

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;

//! The variance of a phase of which nothing is known.
constexpr double unknown_phase_variance = pi * pi / 3;

constexpr double square(double x) { return x * x; }

//! The same angle in [-pi, pi].
inline double wrap(double angle)
{
    return std::abs(angle) <= pi ? angle : angle - two_pi * std::nearbyint(angle / two_pi);
}

} // namespace gr::tddcal
