// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_adaptation.h"

#include "mcs.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

constexpr double sinr_memory = 8;      // periods; most of the change from one to the next is chance
constexpr double sure_change_db = 10;  // is believed at once, and a smaller one in proportion
constexpr int doubtful_guesses = 8;    // the first ones rest on few soundings, and are far too low
constexpr double least_offset_db = -3; // the SINR may be measured too low
constexpr double most_offset_db = 30;

} // namespace

void link_adaptation::measure(double sinr_db, guess expected)
{
    const auto follow = [](std::optional<double>& mean, double value) {
        const double change = value - mean.value_or(value);
        const double trust = std::clamp(std::abs(change) / sure_change_db, 1 / sinr_memory, 1.0);
        mean = value - (1 - trust) * change;
    };
    follow(d_sinr_db, sinr_db);
    d_measured = std::min(d_measured + 1, doubtful_guesses + 1);
    if (expected && d_measured > doubtful_guesses)
        follow(d_excess_db, sinr_db - *expected);
}

void link_adaptation::judge(int mcs, int blocks, int failed, guess expected)
{
    if (blocks == 0)
        return;
    const double excess = static_cast<double>(failed) / blocks - d_olla.bler_target;
    d_clean_periods = failed > 0 ? 0 : std::min(d_clean_periods + 1, d_olla.calm_periods + 1);
    // The offset must not wind up at either end of the table, nor for an MCS that has been
    // left while the report was on its way.
    if (excess > 0 ? mcs == 0 || mcs > choice(expected) + 2
                   : mcs == static_cast<int>(mcs_table().size()) - 1)
        return;
    const double step =
        d_clean_periods > d_olla.calm_periods ? -d_olla.calm_step_db : d_olla.step_db * excess;
    d_olla_offset_db = std::clamp(d_olla_offset_db + step, least_offset_db, most_offset_db);
}

int link_adaptation::choice(guess expected) const
{
    const auto sinr_db = expected && d_excess_db ? *expected + *d_excess_db : d_sinr_db;
    int index = static_cast<int>(mcs_table().size()) - 1;
    while (index > 0 && (!sinr_db || mcs_table()[index].sinr_db > *sinr_db - d_olla_offset_db))
        --index;
    return index;
}

} // namespace gr::tddcal
