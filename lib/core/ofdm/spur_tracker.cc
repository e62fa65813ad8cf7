// SPDX-License-Identifier: GPL-3.0-or-later
#include "spur_tracker.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr std::size_t most_spurs = 8;
constexpr int looks_for_a_spur = 4;
// A peak stands this far above the bins around it. Noise does so in one bin of some millions.
constexpr float peak_over_floor = 40;
constexpr int peak_bins = 3, floor_bins = 8; // on each side
constexpr float spur_range = 1e-7F;          // below the strongest bin, there is only rounding

constexpr double spur_phase_noise = 1;        // rad^2 a second: two oscillators of -120 dBc/Hz
constexpr double spur_wander = 40;            // Hz after a second
constexpr double surprise = 25;               // of an error's variance: the tone has jumped
constexpr double frequency_after_a_jump = 50; // Hz of doubt

auto samples_of(const gr_complex* values, int count)
{
    return Eigen::VectorXcf::Map(values, count);
}

} // namespace

spur_tracker::spur_tracker(int fft_size, double sample_rate)
    : d_size(fft_size), d_sample_rate(sample_rate), d_fft(fft_size, fft::direction::forward),
      d_sum(fft_size), d_least(fft_size)
{
}

void spur_tracker::move(spur& each, double samples) const
{
    const double seconds = samples / d_sample_rate;
    each.amplitude *= std::polar(1.0, each.frequency * samples);
    each.spread += samples * (2 * each.shared + samples * each.drift) + spur_phase_noise * seconds;
    each.shared += samples * each.drift;
    each.drift += square(two_pi * spur_wander / d_sample_rate) * seconds;
    if (each.spread >
        1) { // the count of cycles is lost, so the phase says nothing of the frequency
        each.spread = 1;
        each.shared = 0;
    }
}

const gr_complex* spur_tracker::predict(std::int64_t time, int count)
{
    const double half = 0.5 * (count - 1), middle = static_cast<double>(time) + half;
    auto sum = Eigen::VectorXcf::Map(d_sum.data(), count);
    sum.setZero();
    for (spur& each : d_spurs) {
        move(each, middle - d_time);
        each.tone.resize(count);
        kernels::phase_ramp(each.tone.data(), -each.frequency * half, each.frequency, count);
        sum += gr_complex(each.amplitude) * samples_of(each.tone.data(), count);
    }
    d_time = middle;
    return d_sum.data();
}

void spur_tracker::follow(const gr_complex* left, int count)
{
    // Of a tone's amplitude. The signal fills about half of the band, where it is twice as dense.
    const double noise = 2 * samples_of(left, count).squaredNorm() / square(count);
    if (!std::isnormal(noise))
        return;
    for (spur& each : d_spurs) {
        const std::complex<double> error =
            samples_of(each.tone.data(), count).dot(samples_of(left, count)) /
            static_cast<float>(count);
        const double power = std::norm(each.amplitude);
        if (std::norm(error) > surprise * (each.spread * power + noise)) {
            each.spread = std::max(each.spread, std::norm(error) / power);
            each.shared = 0;
            each.drift += square(two_pi * frequency_after_a_jump / d_sample_rate);
        }
        const double total = each.spread + noise / power, prior_weight = 1 - each.spread / total;
        each.frequency += each.shared / total * std::arg(1.0 + error / each.amplitude);
        each.amplitude += (1 - prior_weight) * error;
        each.drift -= square(each.shared) / total;
        each.spread *= prior_weight;
        each.shared *= prior_weight;
    }
}

void spur_tracker::search(const gr_complex* left, int count)
{
    const double power = samples_of(left, count).squaredNorm() / static_cast<float>(count);
    if (!std::isnormal(power))
        return;
    if (static_cast<int>(d_window.size()) != count) {
        d_window.resize(count);
        for (int i = 0; i < count; ++i)
            d_window[i] = static_cast<float>(square(std::sin(pi * (i + 0.5) / count)));
    }
    auto windowed = Eigen::ArrayXcf::Map(d_fft.in(), d_size);
    windowed.head(count) =
        samples_of(left, count).array() * Eigen::ArrayXf::Map(d_window.data(), count);
    windowed.tail(d_size - count) = 0;
    d_fft.execute();

    // A burst is in some of the spectra, and a spur in all.
    const auto spectrum =
        Eigen::ArrayXcf::Map(d_fft.out(), d_size).abs2() / static_cast<float>(count);
    auto least = Eigen::ArrayXf::Map(d_least.data(), d_size);
    if (d_looks == 0)
        least = spectrum;
    else
        least = least.min(spectrum);
    if (++d_looks < looks_for_a_spur)
        return;
    d_looks = 0;

    // One that is no stronger than the noise in a bin has gone.
    const double floor =
        looks_for_a_spur * std::exp((least + 1e-30F).log().mean()) / (0.375 * count);
    const auto has_gone = [&](const spur& each) { return !(std::norm(each.amplitude) > floor); };
    d_spurs.erase(std::remove_if(d_spurs.begin(), d_spurs.end(), has_gone), d_spurs.end());
    add_peaks(left, count);
}

void spur_tracker::add_peaks(const gr_complex* left, int count)
{
    const auto least = [&](int bin) { return d_least[(bin + d_size) % d_size]; };
    const auto newest = [&](int bin) {
        return std::log(std::norm(d_fft.out()[(bin + d_size) % d_size]) + 1e-30);
    };
    const int near = peak_bins * d_size / count;
    const double bin_width = two_pi / count;
    const float weakest = spur_range * *std::max_element(d_least.begin(), d_least.end());
    for (int bin = 0; bin < d_size; ++bin) {
        const float peak = d_least[bin];
        if (peak <= weakest || peak <= least(bin - 1) || peak < least(bin + 1))
            continue;
        float around = 0;
        for (int apart = near; apart < near + floor_bins * d_size / count; apart += d_size / count)
            around += least(bin - apart) + least(bin + apart);
        const double curvature = 2 * newest(bin) - newest(bin - 1) - newest(bin + 1);
        if (peak < peak_over_floor * around / (2 * floor_bins) || !(curvature > 0))
            continue;

        const double beside = (newest(bin + 1) - newest(bin - 1)) / (2 * curvature);
        spur found{ 0, wrap(two_pi * (bin + std::clamp(beside, -1.0, 1.0)) / d_size), 0.1, 0,
                    square(bin_width / 8) };
        const auto is_same = [&](const spur& each) {
            return std::abs(wrap(each.frequency - found.frequency)) < 1.5 * bin_width;
        };
        if (const auto known = std::find_if(d_spurs.begin(), d_spurs.end(), is_same);
            known != d_spurs.end()) {
            // If much of it is left, its frequency is wrong.
            if (4 * peak > 0.01 * std::norm(known->amplitude) * count) {
                known->drift = std::max(known->drift, found.drift);
                known->shared = 0;
            }
        } else if (d_spurs.size() < most_spurs) {
            found.tone.resize(count);
            kernels::phase_ramp(found.tone.data(), -found.frequency * 0.5 * (count - 1),
                                found.frequency, count);
            found.amplitude = samples_of(found.tone.data(), count).dot(samples_of(left, count)) /
                              static_cast<float>(count);
            if (std::isnormal(std::norm(found.amplitude)))
                d_spurs.push_back(std::move(found));
        }
    }
}

} // namespace gr::tddcal
