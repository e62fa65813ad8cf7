// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::tddcal {

/*!
 * Corrects a receiver's guess of each subcarrier's SINR, by the errors of symbols that are known.
 *
 * The guess follows the fading, but knows little of distortion, or of what a radio does near its
 * carrier. One period's errors tell how far off it is as a whole, and many periods' tell where.
 */
class sinr_learner
{
public:
    explicit sinr_learner(int subcarriers);

    //! Begins a period. A guess that is empty, or no SINRs, is taken to be flat.
    void guess(const std::vector<float>& sinr);

    //! [subcarrier]. Until learn(), it is right but for a factor.
    const std::vector<float>& sinr() const { return d_shape; }

    //! Takes the period's mean squared error on each subcarrier, and returns its effective SINR in
    //! dB: that of a flat channel of the same capacity.
    double learn(const std::vector<float>& errors);

private:
    std::vector<float> d_shape;
    std::vector<double> d_excess; //!< of the error over the guess, with a mean of 1
    int d_periods;
};

//! Each subcarrier's SINR against the median. False, and none, for what is no SINR.
bool weights_from(const std::vector<float>& sinr, std::vector<float>& weights);

} // namespace gr::tddcal
