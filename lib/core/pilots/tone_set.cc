// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_set.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr double least_tone_power = 0.01; // against an even spread
constexpr int delays_in_a_sample = 2;

} // namespace

tone_set::tone_set(const gr_complex* sequence, int period) : d_period(period)
{
    std::vector<std::complex<double>> roots(delays_in_a_sample * period);
    const auto count = static_cast<int>(roots.size());
    for (int i = 0; i < count; ++i)
        roots[i] = std::polar(1.0, two_pi * i / count);
    const auto phasor = [&](int bin, int steps) {
        return roots[(bin * steps % count + count) % count];
    };

    std::vector<int> bins;
    for (int bin = -period / 2; bin < period - period / 2; ++bin) {
        std::complex<double> sum = 0;
        for (int i = 0; i < period; ++i)
            sum += std::complex<double>(sequence[i]) * phasor(-bin, delays_in_a_sample * i);
        if (std::norm(sum) > least_tone_power * period) {
            bins.push_back(bin);
            d_frequencies.push_back(two_pi * bin / period);
        }
    }
    for (int i = 0; i < period; ++i) {
        for (const int bin : bins)
            d_analysis.emplace_back(phasor(-bin, delays_in_a_sample * i) / double(period));
    }
    for (const int bin : bins) {
        for (int i = 0; i < period; ++i)
            d_synthesis.emplace_back(phasor(bin, delays_in_a_sample * i));
        for (int step = 0; step < count; ++step)
            d_delays.emplace_back(phasor(bin, step - count / 2));
    }
}

void tone_set::analyse(gr_complex* tones, const gr_complex* samples, int periods) const
{
    kernels::transform(tones, d_analysis.data(), samples, d_period, size(), periods);
}

void tone_set::synthesise(gr_complex* samples, const gr_complex* tones) const
{
    kernels::transform(samples, d_synthesis.data(), tones, size(), d_period, 1);
}

void tone_set::advance(gr_complex* out, const gr_complex* tones, double delay) const
{
    thread_local std::vector<binary_angle> angles;
    thread_local std::vector<gr_complex> phasors;
    angles.resize(size());
    phasors.resize(size());
    for (int k = 0; k < size(); ++k)
        angles[k] = to_binary_angle(d_frequencies[k] * delay);
    kernels::phasors(phasors.data(), angles.data(), false, size());
    for (int k = 0; k < size(); ++k)
        out[k] = tones[k] * phasors[k];
}

tone_set::delay_match tone_set::match_delay(const gr_complex* tones) const
{
    const int count = delays_in_a_sample * d_period;
    thread_local std::vector<gr_complex> sums;
    sums.resize(count);
    kernels::transform(sums.data(), d_delays.data(), tones, size(), count, 1);
    const auto best = std::max_element(sums.begin(), sums.end(), [](gr_complex a, gr_complex b) {
        return std::norm(a) < std::norm(b);
    });
    delay_match found{ static_cast<double>(best - sums.begin() - count / 2) / delays_in_a_sample,
                       0 };

    // Newton's steps to the peak of the sum's power.
    for (int steps_left = 2;; --steps_left) {
        advance(sums.data(), tones, found.delay);
        std::complex<double> first = 0, second = 0;
        found.sum = 0;
        for (int k = 0; k < size(); ++k) {
            const std::complex<double> value = sums[k];
            found.sum += value;
            first += d_frequencies[k] * value;
            second += square(d_frequencies[k]) * value;
        }
        const double curvature = (second * std::conj(found.sum)).real() - std::norm(first);
        if (steps_left == 0 || !(curvature > 0))
            return found;
        found.delay -= std::clamp((first * std::conj(found.sum)).imag() / curvature, -0.5, 0.5);
    }
}

} // namespace gr::tddcal
