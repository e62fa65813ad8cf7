// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::tddcal {

//! Jakes's fading model, sampled by one SRS a slot, and the Wiener predictor for it.
class jakes_model
{
public:
    static constexpr int soundings = 10; //!< that a prediction goes by
    using by_age = std::array<double, soundings>;

    /*!
     * \param doppler the largest shift of a path, in rad a slot
     * \param ahead the slots from the newest sounding to the time that is predicted
     */
    jakes_model(double doppler, double ahead);

    //! The mean square of a channel's change in up to `soundings` slots, against its power.
    double change(int slots) const { return 2 * (1 - d_among[slots]); }

    //! The Doppler that gives this change, or the least that gives all there is.
    static double doppler_for(double change, int slots);

    /*!
     * Writes each sounding's weight, and returns the variance of the prediction's error.
     *
     * \param variances of the soundings' errors, infinite for one that is missing
     * \param jitter a further variance of each, against the channel's `power`
     */
    double weigh(const by_age& variances, double power, double jitter, by_age& weights) const;

private:
    std::array<double, soundings + 1> d_among; //!< the correlation over whole slots
    by_age d_wanted;                           //!< of each sounding with what is predicted
};

} // namespace gr::tddcal
