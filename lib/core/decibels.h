// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::tddcal {

inline double decibels(double power) { return 10 * std::log10(power); }

inline double power_of(double db) { return std::pow(10, db / 10); }

inline double amplitude_of(double db) { return std::pow(10, db / 20); }

} // namespace gr::tddcal
