// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Flicker noise, as a sum of first-order Gauss-Markov modes of equal variance.

#include "core/angles.h"

#include <array>

namespace gr::tddcal::flicker {

//! The modes' time constants, in intervals between measurements. White noise stands in for
//! faster ones, and a random walk for slower ones.
constexpr std::array<double, 3> lifetimes{ 2.5, 20, 160 };
constexpr int modes = lifetimes.size();

//! One mode of unit variance, over a span of time.
struct step {
    step(double lifetime, double span)
        : lifetime(lifetime), ratio(std::abs(span) / lifetime), lost(-std::expm1(-ratio))
    {
    }

    double decay() const { return 1 - lost; }
    //! The variance that it gains, from a known value.
    double noise() const { return lost * (2 - lost); }
    //! The variance of its change, from an unknown one.
    double structure() const { return 2 * lost; }

    //! For a mode of frequency: the phase that its present value adds, the variance of the rest,
    //! the covariance of that with the mode, and the variance of the whole.
    double integral() const { return lifetime * lost; }
    double integral_noise() const
    {
        const double part =
            ratio < 1e-3 ? 2 * ratio * square(ratio) / 3 : 2 * (ratio - lost) - square(lost);
        return square(lifetime) * part;
    }
    double integral_covariance() const { return lifetime * square(lost); }
    double integral_structure() const { return integral_noise() + square(integral()); }

    double lifetime, ratio, lost;
};

} // namespace gr::tddcal::flicker
