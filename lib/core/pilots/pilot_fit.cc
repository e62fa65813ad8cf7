// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_fit.h"

#include "core/angles.h"
#include "core/interpolator.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <numeric>

namespace gr::tddcal {
namespace {

using complex = std::complex<double>;

// A tone fitted to noise alone seems to have a phase variance of about 0.1.
constexpr double worst_fitted_variance = 0.03;
constexpr int least_for_echoes = 24;

complex autocorrelation(const gr_complex* samples, int count, int lag)
{
    complex sum = 0;
    for (int i = lag; i < count; ++i)
        sum += complex(samples[i]) * std::conj(complex(samples[i - lag]));
    return sum;
}

//! Each longer lag refines the estimate within the range that the shorter ones left.
double coarse_frequency(const gr_complex* samples, int count)
{
    double frequency = 0;
    for (int lag = 1; 2 * lag <= count; lag *= 4) {
        frequency += wrap(std::arg(autocorrelation(samples, count, lag)) - frequency * lag) / lag;
    }
    return frequency;
}

//! The sum of the samples with a tone removed, and their first moment about the centre.
std::pair<complex, complex> moments(const gr_complex* samples, int count, double frequency)
{
    const double centre = 0.5 * (count - 1);
    const complex step = std::polar(1.0, -frequency);
    complex phasor = std::polar(1.0, frequency * centre), sum = 0, moment = 0;
    for (int i = 0; i < count; ++i, phasor *= step) {
        const complex value = complex(samples[i]) * phasor;
        sum += value;
        moment += (i - centre) * value;
    }
    return { sum, moment };
}

//! Whether the tone lasts throughout, as it does not in a burst that was cut short.
bool is_whole(const gr_complex* samples, int count, double frequency, double magnitude)
{
    const int part = std::max(count / 4, 4);
    return std::abs(moments(samples, part, frequency).first) > 0.4 * magnitude * part &&
           std::abs(moments(samples + count - part, part, frequency).first) >
               0.4 * magnitude * part;
}

//! A pilot's samples at any delay, with the sequence removed.
class despreader
{
public:
    despreader(const gr_complex* samples, const std::vector<gr_complex>& sequence, int margin)
        : d_sequence(sequence), d_origin(margin + 2 * interpolator::reach),
          d_padded(sequence.size() + 2 * d_origin), d_tone(sequence.size())
    {
        std::copy_n(samples, sequence.size() + 2 * margin, &d_padded[d_origin - margin]);
    }

    const gr_complex* at(double delay)
    {
        const double whole = std::floor(delay);
        interpolator(delay - whole)
            .apply(d_tone.data(), &d_padded[d_origin + static_cast<int>(whole)], 1,
                   static_cast<int>(d_tone.size()));
        for (std::size_t i = 0; i < d_tone.size(); ++i)
            d_tone[i] *= std::conj(d_sequence[i]);
        return d_tone.data();
    }

private:
    const std::vector<gr_complex>& d_sequence;
    const int d_origin;
    std::vector<gr_complex> d_padded, d_tone;
};

std::optional<measurement> fit_tone(const gr_complex* samples, int count, double energy)
{
    const double spread = (square(count) - 1) / 12; // the variance of the sample index
    double frequency = coarse_frequency(samples, count);
    const auto [rough, moment] = moments(samples, count, frequency);
    frequency += (moment / rough).imag() / spread; // a Newton step to the periodogram's peak
    if (!(std::abs(frequency) < pi))
        return std::nullopt;

    const complex sum = moments(samples, count, frequency).first;
    const double signal = std::norm(sum) / count;
    const double noise = (energy - signal) / (count - 1.5);
    measurement result;
    result.variance = std::max(noise / (2 * signal), best_variance);
    if (!(result.variance < worst_fitted_variance) ||
        !is_whole(samples, count, frequency, std::abs(sum) / count))
        return std::nullopt;
    result.phase = std::arg(sum);
    result.frequency = frequency;
    result.frequency_variance = result.variance / spread;
    return result;
}

/*!
 * Refines a fit by least squares, with echoes up to two samples either side.
 *
 * An echo leaks through the sequence's side lobes. That would tilt the phase, by as much as a cycle
 * in a slot, and differently in the two directions of a link.
 */
void remove_echoes(const gr_complex* tone,
                   const std::vector<gr_complex>& sequence,
                   measurement& fitted)
{
    constexpr int reach = 2, slope = 2 * reach + 1, unknowns = slope + 1;
    using vector = Eigen::Matrix<double, unknowns, 1>;
    const int count = static_cast<int>(sequence.size());
    const double centre = 0.5 * (count - 1);
    Eigen::Matrix<double, unknowns, unknowns> normal = 1e-6 * decltype(normal)::Identity();
    Eigen::Matrix<double, unknowns, 2> projected = decltype(projected)::Zero();
    double energy = 0;
    const complex step = std::polar(1.0, -fitted.frequency);
    complex phasor = std::polar(1.0, fitted.frequency * (centre - reach) - fitted.phase);
    for (int i = reach; i < count - reach; ++i, phasor *= step) {
        vector row;
        for (int lag = -reach; lag <= reach; ++lag)
            row[reach + lag] = (sequence[i - lag] * std::conj(sequence[i])).real();
        row[slope] = i - centre;
        const complex value = complex(tone[i]) * phasor;
        normal += row * row.transpose();
        projected += row * Eigen::RowVector2d(value.real(), value.imag());
        energy += std::norm(value);
    }
    const decltype(normal) inverse = normal.llt().solve(decltype(normal)::Identity());
    const decltype(projected) solution = inverse * projected;
    const complex direct(solution(reach, 0), solution(reach, 1)),
        tilt(solution(slope, 0), solution(slope, 1));
    const double noise =
        (energy - solution.cwiseProduct(projected).sum()) / (count - 2 * reach - unknowns);
    const double unit = std::max(noise / (2 * std::norm(direct)), best_variance);
    if (!(unit * inverse(reach, reach) < worst_fitted_variance))
        return;
    fitted.phase = wrap(fitted.phase + std::arg(direct));
    fitted.frequency += (tilt / direct).imag();
    fitted.variance = unit * inverse(reach, reach);
    fitted.frequency_variance = unit * inverse(slope, slope);
}

} // namespace

std::optional<measurement> fit_pilot(const gr_complex* samples, int count, double expected_variance)
{
    double energy = 0;
    for (int i = 0; i < count; ++i)
        energy += std::norm(complex(samples[i]));
    if (!std::isfinite(energy) || energy == 0)
        return std::nullopt;
    if (count >= min_fitted_samples)
        return fit_tone(samples, count, energy);

    const complex mean = std::accumulate(samples, samples + count, gr_complex(0)) / float(count);
    if (!(std::abs(std::abs(mean) - 1) < 0.5 + 5 * std::sqrt(expected_variance)))
        return std::nullopt;
    measurement result;
    result.phase = std::arg(mean);
    result.variance = expected_variance;
    return result;
}

std::optional<measurement>
fit_delayed_pilot(const gr_complex* samples, const std::vector<gr_complex>& sequence, int margin)
{
    const int count = static_cast<int>(sequence.size());
    despreader pilot(samples, sequence, margin);

    // First the nearest half sample, by a measure that no frequency offset disturbs.
    double delay = 0, best = 0;
    for (int halves = -2 * margin; halves <= 2 * margin; ++halves) {
        const gr_complex* tone = pilot.at(halves / 2.0);
        const double match =
            std::norm(autocorrelation(tone, count, 1)) + std::norm(autocorrelation(tone, count, 2));
        if (match > best) {
            best = match;
            delay = halves / 2.0;
        }
    }
    const auto rough = fit_pilot(pilot.at(delay), count, 0);
    if (!rough)
        return std::nullopt;

    // Then the peak of the matched filter, through parabolas.
    constexpr double step = 0.25;
    const auto match = [&](double at) {
        return std::abs(moments(pilot.at(at), count, rough->frequency).first);
    };
    for (int pass = 0; pass < 2; ++pass) {
        const double early = match(delay - step), late = match(delay + step);
        const double curvature = 2 * match(delay) - early - late;
        if (curvature > 0)
            delay += step * std::clamp((late - early) / (2 * curvature), -2.0, 2.0);
    }
    auto result = fit_pilot(pilot.at(delay), count, 0);
    if (result && count >= least_for_echoes)
        remove_echoes(pilot.at(delay), sequence, *result);
    if (result)
        result->delay = delay;
    return result;
}

} // namespace gr::tddcal
