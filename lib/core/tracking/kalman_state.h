// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"

#include <array>
#include <vector>

namespace gr::tddcal {

//! A sum of a few states, each with a weight.
class combination
{
public:
    struct term {
        int state;
        double weight;
    };

    combination& add(int state, double weight)
    {
        d_terms.at(d_size++) = { state, weight };
        return *this;
    }

    double apply(const double* states) const
    {
        double sum = 0;
        for (const auto& [state, weight] : *this)
            sum += weight * states[state];
        return sum;
    }

    const term* begin() const { return d_terms.data(); }
    const term* end() const { return d_terms.data() + d_size; }

private:
    std::array<term, 20> d_terms;
    int d_size = 0;
};

/*!
 * A Gaussian estimate that is updated one scalar measurement at a time.
 *
 * What the updates take from the covariance is gathered, and applied in one pass over it.
 */
class kalman_state
{
public:
    explicit kalman_state(int size);

    int size() const { return static_cast<int>(d_mean.size()); }
    double& operator[](int state) { return d_mean[state]; }
    double operator[](int state) const { return d_mean[state]; }

    //! Appends states that are 0, and known to be.
    void grow(int count);

    double mean(const combination& of) const;
    double variance(const combination& of) const;

    //! The covariance of every state with a combination; valid until the next call.
    const kernels::aligned<double>& covariance_with(const combination& of);

    //! Adds to the covariance of two states, or to the variance of one.
    void add_noise(int a, int b, double amount);

    //! Adds a variance along a direction.
    void widen(const std::vector<double>& direction, double variance);

    //! state[target + i] += weight * state[source + i], for each i below count.
    void add_states(int target, int source, int count, double weight);

    void scale_states(int first, int count, double factor);

    void update(const combination& measured, double innovation, double noise);

    //! Takes a measurement whole, as if nothing were known along `direction`, of which `measured`
    //! must be 1. What is known across that direction stays as it is.
    void reset(const combination& measured,
               const std::vector<double>& direction,
               double innovation,
               double noise);

    //! Changes no result, but makes the next ones quicker.
    void apply_pending();

    //! The covariance matrix.
    const kernels::aligned<double>& covariances();

    //! Removes the asymmetry that rounding leaves.
    void symmetrise();

private:
    void write_covariance_with(const combination& of, double* out) const;
    double* row(int state) { return &d_covariance[state * d_mean.size()]; }

    kernels::aligned<double> d_mean, d_covariance, d_cross;
    kernels::aligned<double> d_pending; //!< rows v, each of which takes v * v' off
    int d_pending_count = 0;
};

} // namespace gr::tddcal
