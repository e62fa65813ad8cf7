// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::tddcal {

//! A log-likelihood ratio, log(P(0) / P(1)), in steps of 1 / `llr_steps`.
using llr = std::int8_t;

constexpr int llr_steps = 4;

//! The decoder's limits, under which no sum leaves 8 bits.
constexpr llr most_message = 31, most_posterior = 127 - 2 * most_message;

//! Two checks can overrule even this, since the air is not always as its SINR says.
constexpr llr most_channel_llr = 56;

} // namespace gr::tddcal
