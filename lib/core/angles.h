// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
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

//! An angle in 2^-32 of a cycle. Sums and differences of these wrap by themselves.
using binary_angle = std::uint32_t;

//! For angles of up to a billion cycles.
inline binary_angle to_binary_angle(double angle)
{
    return static_cast<binary_angle>(static_cast<std::int64_t>(angle * (0x1p32 / two_pi)));
}

inline double to_radians(binary_angle angle)
{
    return static_cast<std::int32_t>(angle) * (two_pi * 0x1p-32);
}

} // namespace gr::tddcal
