// SPDX-License-Identifier: GPL-3.0-or-later
#include "tone_set.h"

#include "core/ofdm/fft.h"
#include "core/zeros.h"

#include <Eigen/Core>

#include <algorithm>
#include <deque>

namespace gr::tddcal {
namespace {

constexpr double least_tone_power = 0.01; // against an even spread
constexpr int delays_in_a_sample = 2;

//! This thread's own, so that a set can be shared.
template <fft::direction Way>
fft& transform_of(int size)
{
    thread_local std::deque<fft> known;
    const auto found = std::find_if(known.begin(), known.end(),
                                    [=](const fft& each) { return each.size() == size; });
    return found == known.end() ? known.emplace_back(size, Way) : *found;
}

int place_of(int bin, int size) { return bin < 0 ? bin + size : bin; }

} // namespace

tone_set::tone_set(const gr_complex* sequence, int period) : d_period(period)
{
    fft& forward = transform_of<fft::direction::forward>(period);
    std::copy_n(sequence, period, forward.in());
    forward.execute();
    for (int bin = -period / 2; bin < period - period / 2; ++bin) {
        if (std::norm(forward.out()[place_of(bin, period)]) > least_tone_power * period) {
            d_bins.push_back(bin);
            d_frequencies.push_back(two_pi * bin / period);
        }
    }
    for (const int size : { period, delays_in_a_sample * period }) // planned before any slot is due
        transform_of<fft::direction::inverse>(size);
}

void tone_set::analyse(gr_complex* tones, const gr_complex* samples, int periods) const
{
    fft& forward = transform_of<fft::direction::forward>(d_period);
    const float scale = 1.0F / static_cast<float>(d_period);
    for (int index = 0; index < periods; ++index, samples += d_period) {
        std::copy_n(samples, d_period, forward.in());
        forward.execute();
        for (const int bin : d_bins)
            *tones++ = scale * forward.out()[place_of(bin, d_period)];
    }
}

const gr_complex* tone_set::in_time(const gr_complex* tones, int count) const
{
    fft& inverse = transform_of<fft::direction::inverse>(count);
    write_zeros(inverse.in(), count);
    for (const int bin : d_bins)
        inverse.in()[place_of(bin, count)] = *tones++;
    inverse.execute();
    return inverse.out();
}

void tone_set::synthesise(gr_complex* samples, const gr_complex* tones) const
{
    std::copy_n(in_time(tones, d_period), d_period, samples);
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
    int best = 0;
    Eigen::ArrayXcf::Map(in_time(tones, count), count).abs2().maxCoeff(&best);
    delay_match found{
        static_cast<double>(best < count / 2 ? best : best - count) / delays_in_a_sample, 0
    };
    thread_local std::vector<gr_complex> sums;
    sums.resize(size());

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
