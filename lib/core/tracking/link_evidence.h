// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Running tests of whether measurements still agree with their predictions.

#include <algorithm>
#include <cmath>

namespace gr::tddcal {

/*!
 * How far one direction of a link is believed.
 *
 * A miss costs as much as several agreements earn. So a link that fits only half of the time
 * sinks to the bottom, from where no run of luck is long enough to lift it.
 */
class link_trust
{
public:
    static constexpr int miss_cost = 5, most_doubt = 40;

    //! Whether it has proved itself, and not failed since.
    bool holds() const { return d_holds; }
    bool spotless() const { return d_doubt == 0; }
    bool exhausted() const { return d_doubt == most_doubt; }

    void agree()
    {
        d_doubt = std::max(d_doubt - 1, 0);
        d_holds |= d_doubt == 0;
    }

    //! It stops holding once the doubt is above `tolerated`.
    void doubt(int amount, int tolerated)
    {
        d_doubt = std::min(d_doubt + amount, most_doubt);
        d_holds &= d_doubt <= tolerated;
    }

    //! It holds again after at least this many agreements.
    void suspend(int agreements)
    {
        d_doubt = std::max(d_doubt, agreements);
        d_holds = false;
    }

    //! The same, but what it has missed so far is explained.
    void forgive(int agreements)
    {
        d_doubt = agreements;
        d_holds = false;
    }

private:
    int d_doubt = 0;
    bool d_holds = false;
};

//! Page's cumulative sum test, for a shift of a mean to either side.
class shift_test
{
public:
    //! Adds a value, of which `slack` is let pass. Returns the evidence for a shift.
    double add(double value, double slack, double most_at_once)
    {
        d_up = std::max(0.0, d_up + std::min(value - slack, most_at_once));
        d_down = std::max(0.0, d_down + std::min(-value - slack, most_at_once));
        return std::max(d_up, d_down);
    }

    //! The evidence that both have for a shift to the same side.
    double shared_with(const shift_test& other) const
    {
        return std::max(std::min(d_up, other.d_up), std::min(d_down, other.d_down));
    }

private:
    double d_up = 0, d_down = 0;
};

//! A mean in which each value counts by the inverse of its variance.
class weighted_mean
{
public:
    void add(double value, double variance)
    {
        d_weight += 1 / variance;
        d_sum += value / variance;
    }

    double mean() const { return d_sum / d_weight; }
    double variance() const { return 1 / d_weight; } //!< infinite while it is empty

private:
    double d_sum = 0, d_weight = 0;
};

} // namespace gr::tddcal
