// SPDX-License-Identifier: GPL-3.0-or-later
#include "jakes_model.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {

jakes_model::jakes_model(double doppler, double ahead)
{
    for (int age = 0; age <= soundings; ++age)
        d_among[age] = j0(doppler * age);
    for (int age = 0; age < soundings; ++age)
        d_wanted[age] = j0(doppler * (age + ahead));
}

double jakes_model::doppler_for(double change, int slots)
{
    // J0(x) is 1 - x^2/4 + x^4/64, near enough up to its first zero.
    return std::sqrt(8 * (1 - std::sqrt(1 - std::clamp(change / 2, 0.0, 1.0)))) / slots;
}

double
jakes_model::weigh(const by_age& variances, double power, double jitter, by_age& weights) const
{
    // L D L' of the soundings' covariance. A missing one has no weight, as 1 / D is 0 there.
    std::array<by_age, soundings> lower;
    by_age scaled, inverse;
    double explained = 0;
    for (int i = 0; i < soundings; ++i) {
        double pivot = 1 + jitter + variances[i] / power, news = d_wanted[i];
        for (int j = 0; j < i; ++j) {
            scaled[j] = d_among[i - j];
            for (int k = 0; k < j; ++k)
                scaled[j] -= scaled[k] * lower[j][k];
            lower[i][j] = scaled[j] * inverse[j];
            pivot -= scaled[j] * lower[i][j];
            news -= scaled[j] * weights[j];
        }
        inverse[i] = 1 / pivot;
        weights[i] = news * inverse[i];
        explained += news * weights[i];
    }
    for (int i = soundings - 1; i > 0; --i) {
        for (int j = 0; j < i; ++j)
            weights[j] -= lower[i][j] * weights[i];
    }
    return power * (1 - explained);
}

} // namespace gr::tddcal
