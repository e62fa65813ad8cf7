// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_memory.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr float new_share = 0.125F;   // of the mean, that one pilot replaces
constexpr double steady_angle = 0.35; // rad, within which a link counts as standing still
constexpr int trusted_outage = 4;     // times as long as a link has stood still
constexpr int longest_gap = 16;       // slots, across which its phase is followed
// Over this time a walk stands out from the pilots' noise, and a quiet room has not yet bent.
constexpr double long_lag_seconds = 0.04;
constexpr std::size_t least_lag = 4, bends_in_a_lag = 4, least_bends = 32, kept_bends = 128;
constexpr double least_bend = 0.05;       // rad; below this no walk is worth a word
constexpr double median_of_size = 0.6745; // of a normal variable, against its RMS

std::complex<double> product(const std::vector<gr_complex>& a, const std::vector<gr_complex>& b)
{
    std::complex<double> sum = 0;
    for (std::size_t k = 0; k < a.size(); ++k)
        sum += a[k] * std::conj(b[k]);
    return sum;
}

//! From the median, which the few quick rotations of a fading link do not move.
double mean_square(const std::deque<double>& sizes)
{
    std::vector<double> sorted(sizes.begin(), sizes.end());
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
    return square(sorted[sorted.size() / 2] / median_of_size);
}

} // namespace

void link_memory::add(std::int64_t slot, const std::vector<gr_complex>& tones, double level)
{
    if (tones.size() != d_mean.size()) {
        d_mean = tones;
        d_level = level;
        d_points.clear();
    }
    const bool follows = !d_points.empty() && slot - d_points.back().slot <= longest_gap;
    const point now{ slot, follows ? d_points.back().phase + std::arg(product(tones, d_last)) : 0 };
    if (!follows)
        d_points.clear();
    if (!follows || std::abs(now.phase - d_steady_since.phase) > steady_angle)
        d_steady_since = now;
    d_points.push_back(now);
    d_last = tones;
    for (std::size_t k = 0; k < tones.size(); ++k)
        d_mean[k] += new_share * (tones[k] - d_mean[k]);
    d_level += new_share * (level - d_level);
    judge_walk();
}

//! A second difference of a walk grows with its lag, and that of noise does not.
void link_memory::judge_walk()
{
    const auto seconds = [&](std::size_t back) {
        const point& then = d_points[d_points.size() - 1 - back];
        return static_cast<double>(d_points.back().slot - then.slot) * d_slot_seconds;
    };
    const std::size_t lag = (d_points.size() - 1) / 2;
    if (lag < least_lag || seconds(lag) < long_lag_seconds)
        return;
    const auto bend = [&](std::size_t step) {
        const auto at = d_points.rbegin();
        return std::abs(at[0].phase - 2 * at[step].phase + at[2 * step].phase);
    };
    if (++d_since_judged * bends_in_a_lag >= lag) {
        d_since_judged = 0;
        d_short_bends.push_back(bend(1));
        d_long_bends.push_back(bend(lag));
        if (d_long_bends.size() > kept_bends) {
            d_short_bends.pop_front();
            d_long_bends.pop_front();
        }
        if (d_long_bends.size() >= least_bends) {
            const double noise = mean_square(d_short_bends), all = mean_square(d_long_bends);
            d_walk = all > 2 * noise + square(least_bend) ? (all - noise) / (2 * seconds(lag)) : 0;
        }
    }
    d_points.pop_front();
}

std::optional<std::complex<double>> link_memory::match(std::int64_t slot,
                                                       const std::vector<gr_complex>& tones) const
{
    if (d_points.empty() || tones.size() != d_mean.size())
        return std::nullopt;
    const std::int64_t last = d_points.back().slot;
    if (slot - last > longest_gap + trusted_outage * (last - d_steady_since.slot))
        return std::nullopt;
    return product(tones, d_mean) / std::sqrt(product(d_mean, d_mean).real() + 1e-30);
}

} // namespace gr::tddcal
