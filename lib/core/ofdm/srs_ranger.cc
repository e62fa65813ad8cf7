// SPDX-License-Identifier: GPL-3.0-or-later
#include "srs_ranger.h"

#include "core/angles.h"

#include <Eigen/Core>

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int slots_between_looks = 4;  // at a symbol whose UEs are all in place or away
constexpr double least_peak_snr = 20;   // which noise passes at one delay in exp(20)
constexpr double least_gap_sigmas = 4;  // which noise passes once in 30,000 tests
constexpr double least_gap_depth = 0.5; // 1 for a gap; a transmitter that settles leaves far less
constexpr int looks_in_a_mean = 4; // a gap is then forgotten before its UE reads the next command
constexpr double earliest_beside_a_neighbour = 0.25; // symbols; a UE with no advance yet is late
// In symbols. A slope of half a symbol would read the same early as late.
constexpr double largest_command = 0.4;

//! Hysteresis: half the evidence shows that an SRS is still out of place.
double lenience(bool was_off) { return was_off ? 0.5 : 1; }

auto vector_at(const gr_complex* values, int count) { return Eigen::VectorXcf::Map(values, count); }
auto vector_at(gr_complex* values, int count) { return Eigen::VectorXcf::Map(values, count); }

} // namespace

srs_ranger::srs_ranger(const ofdm_plan& ofdm, int ues)
    : d_ofdm(ofdm), d_ues(ues), d_repeat(static_cast<double>(ofdm.fft_size) / ofdm.combs()),
      d_transform(ofdm), d_shifts(ues), d_states(ues), d_elements(ofdm.subcarriers),
      d_samples(ofdm.fft_size + ofdm.early_samples)
{
}

void srs_ranger::estimate(std::int64_t slot,
                          const std::vector<ofdm_symbol>& symbols,
                          const band_matrix& heard,
                          sounded_channels& result)
{
    const int combs = d_ofdm.combs(), rows = (d_ues + combs - 1) / combs;
    for (int row = 0; row < rows; ++row) {
        const bool any_off = std::any_of(d_states.begin() + row * combs,
                                         d_states.begin() + std::min((row + 1) * combs, d_ues),
                                         [](const ue_state& each) { return each.is_off; });
        if (any_off || slot % std::max(rows, slots_between_looks) == row)
            range(row, symbols[row].prefix, heard);
    }
    estimate_channels(d_ofdm, d_shifts, heard, result);

    const double largest = largest_command * d_ofdm.fft_size;
    const int band = d_ofdm.subcarriers, antennas = heard.columns();
    for (int ue = 0; ue < d_ues; ++ue) {
        gr_complex* channel = &result.channel[std::size_t(ue) * antennas * band];
        const double excess = d_shifts[ue] - std::clamp(d_shifts[ue], -largest, largest);
        if (is_a_neighbours(ue, d_shifts[ue]))
            std::fill_n(channel, antennas * band, 0);
        for (int n = 0; excess != 0 && n < antennas; ++n)
            delay_response(d_ofdm, ue, -excess, channel + n * band);
    }
}

void srs_ranger::range(int row, int prefix, const band_matrix& heard)
{
    const int combs = d_ofdm.combs(), band = d_ofdm.subcarriers, antennas = heard.columns();
    d_residual.resize(1, antennas, band);
    auto residual = vector_at(d_residual(0, 0), antennas * band);
    residual = vector_at(heard(row, 0), antennas * band);
    std::vector<comb_fit> fits;
    int dimensions = band;
    for (int ue = row * combs; ue < std::min((row + 1) * combs, d_ues); ++ue) {
        comb_fit& fit = fits.emplace_back();
        fit.ue = ue;
        find_peak(heard, fit);
        fit_paths(heard, fit);
        residual -= vector_at(fit.elements(0, 0), antennas * band);
        dimensions -= static_cast<int>(d_ofdm.sounding_fits[ue % combs].synthesis.size()) / band;
    }
    d_noise = residual.squaredNorm() / static_cast<double>(dimensions);
    d_unfitted = static_cast<double>(dimensions) / band;
    d_residual_samples.resize(1, antennas, static_cast<int>(d_samples.size()));
    for (int n = 0; n < antennas; ++n)
        write_window(d_residual(0, n), d_residual_samples(0, n));

    for (const comb_fit& fit : fits) {
        ue_state& state = d_states[fit.ue];
        if (!(fit.peak_energy > least_peak_snr * lenience(state.is_off) * d_noise)) {
            state = {};
            d_shifts[fit.ue] = 0;
            continue;
        }
        measure_gaps(fit, prefix, state);
        const int repeats = repeats_off(state).value_or(repeats_by_energy(fit, prefix));
        const double shift = fit.shift + repeats * d_repeat;
        // It takes two looks in a row, so that a burst moves nobody.
        d_shifts[fit.ue] = state.is_off ? shift : 0;
        state.is_off = shift != 0;
    }
}

//! The strongest path, at the repeat that is nearest to the middle of the delays that are in place.
void srs_ranger::find_peak(const band_matrix& heard, comb_fit& fit)
{
    const int combs = d_ofdm.combs(), comb = fit.ue % combs, size = d_ofdm.fft_size;
    const std::vector<gr_complex>& sent = d_ofdm.soundings[comb];
    const int delays = static_cast<int>(std::ceil(d_repeat));
    Eigen::ArrayXf profile = Eigen::ArrayXf::Zero(delays);
    std::fill(d_elements.begin(), d_elements.end(), 0);
    for (int n = 0; n < heard.columns(); ++n) {
        const gr_complex* tones = heard(fit.ue / combs, n) + comb;
        for (std::size_t i = 0; i < sent.size(); ++i)
            d_elements[comb + i * combs] = tones[i * combs] * std::conj(sent[i]);
        d_transform.modulate({ 0, 0 }, d_elements.data(), d_samples.data());
        profile += vector_at(d_samples.data(), delays).array().abs2();
    }
    int peak = 0;
    fit.peak_energy = profile.maxCoeff(&peak) * size / energy(sent.data(), sent.size());
    const double middle = d_ofdm.early_samples; // a quarter of a prefix
    fit.peak_delay = middle + std::remainder(peak - middle, d_repeat);
}

//! Fits the paths where they should be, or around the peak if that explains more.
void srs_ranger::fit_paths(const band_matrix& heard, comb_fit& fit)
{
    const int combs = d_ofdm.combs(), comb = fit.ue % combs, band = d_ofdm.subcarriers;
    const std::vector<gr_complex>& sent = d_ofdm.soundings[comb];
    const auto noise_at = [&](double shift, band_matrix& elements) {
        elements.assign(1, heard.columns(), band);
        double noise = 0;
        for (int n = 0; n < heard.columns(); ++n) {
            noise +=
                fit_srs(d_ofdm, fit.ue, heard(fit.ue / combs, n), shift, d_elements.data()).noise;
            for (std::size_t i = 0; i < sent.size(); ++i)
                elements(0, n)[comb + i * combs] = d_elements[comb + i * combs] * sent[i];
        }
        return noise;
    };
    const double in_place = noise_at(0, fit.elements);
    // A fit takes paths from a quarter of a prefix early to three quarters late.
    const double shift = fit.peak_delay - d_ofdm.early_samples;
    if (band_matrix moved;
        std::abs(shift) > 2 * d_ofdm.early_samples && noise_at(shift, moved) < in_place) {
        fit.shift = shift;
        fit.elements = std::move(moved);
    }
}

//! Adds this look to the mean depth of the gap that each number of repeats would leave.
void srs_ranger::measure_gaps(const comb_fit& fit, int prefix, ue_state& state)
{
    const int combs = d_ofdm.combs();
    if (2 * std::abs(fit.peak_delay - std::exchange(state.peak_delay, fit.peak_delay)) > prefix)
        state.looks = 0;
    state.looks = std::min(state.looks + 1, looks_in_a_mean);
    state.gaps.resize(2 * combs + 1);
    correlate_with_residual(fit);
    const double all = d_energy_to.back(), weight = 1.0 / state.looks;
    for (int repeats = -combs; repeats <= combs; ++repeats) {
        gap_depth& mean = state.gaps[repeats + combs];
        const auto [first, end] = gap_at(fit.peak_delay + repeats * d_repeat, prefix);
        const double share = (d_energy_to[end] - d_energy_to[first]) / all;
        if (!(share > 0 && share < 1)) {
            mean = {};
            continue;
        }
        // The fit spreads what it heard over the whole window, so the residual has minus that in
        // the gap, less what the other fits have taken of it.
        const double missing = share * d_cusum.back() - (d_cusum[end] - d_cusum[first]);
        const double expected = d_unfitted * all * share;
        const double variance = (1 - share) * d_noise / (2 * d_residual.columns() * expected);
        mean = { mean.depth + weight * (missing / expected - mean.depth),
                 square(1 - weight) * mean.variance + square(weight) * variance };
    }
}

//! The whole repeats whose gap is the most significant, if any is.
std::optional<int> srs_ranger::repeats_off(const ue_state& state) const
{
    std::optional<int> best;
    double most = least_gap_sigmas * lenience(state.is_off);
    for (int repeats = -d_ofdm.combs(); repeats <= d_ofdm.combs(); ++repeats) {
        const auto [depth, variance] = state.gaps[repeats + d_ofdm.combs()];
        if (const double sigmas = depth / std::sqrt(variance);
            depth > least_gap_depth && sigmas > most) {
            most = sigmas;
            best = repeats;
        }
    }
    return best;
}

//! An SRS that does not repeat may sweep the band just once. Its fit then takes the gap for a fade,
//! and has it too.
int srs_ranger::repeats_by_energy(const comb_fit& fit, int prefix) const
{
    if (d_ofdm.combs() > 1 || fit.shift == 0)
        return 0;
    const int other = fit.peak_delay > 0 ? -1 : 1;
    const auto [first, end] = gap_at(fit.peak_delay + other * d_repeat, prefix);
    const double if_even = d_energy_to.back() * (end - first) / d_ofdm.fft_size;
    return d_energy_to[end] - d_energy_to[first] < (1 - least_gap_depth) * if_even ? other : 0;
}

void srs_ranger::correlate_with_residual(const comb_fit& fit)
{
    d_cusum.assign(d_ofdm.fft_size + 1, 0);
    d_energy_to.assign(d_ofdm.fft_size + 1, 0);
    for (int n = 0; n < d_residual.columns(); ++n) {
        write_window(fit.elements(0, n), d_samples.data());
        const gr_complex* residual = d_residual_samples(0, n);
        double product = 0, power = 0;
        for (int i = 0; i < d_ofdm.fft_size; ++i) {
            const gr_complex fitted = d_samples[i];
            product += residual[i].real() * fitted.real() + residual[i].imag() * fitted.imag();
            power += std::norm(fitted);
            d_cusum[i + 1] += product;
            d_energy_to[i + 1] += power;
        }
    }
}

srs_ranger::gap srs_ranger::gap_at(double delay, int prefix) const
{
    // Both of a symbol's edges are half a taper late.
    const int size = d_ofdm.fft_size;
    const int end = static_cast<int>(std::lround(delay)) + size + d_ofdm.early_samples +
                    d_ofdm.taper_samples / 2;
    return end < size ? gap{ std::max(end, 0), size }
                      : gap{ 0, std::clamp(end - size - prefix, 0, size) };
}

//! The UEs of one comb send the same sequence in successive symbols, and divide the delays between.
bool srs_ranger::is_a_neighbours(int ue, double delay) const
{
    const double symbols = delay / (d_ofdm.fft_size + d_ofdm.symbols.back().prefix);
    return (ue >= d_ofdm.combs() && symbols < -earliest_beside_a_neighbour) ||
           (ue + d_ofdm.combs() < d_ues && symbols > 1 - earliest_beside_a_neighbour);
}

//! The samples that gave these elements, and early_samples more.
void srs_ranger::write_window(const gr_complex* elements, gr_complex* samples)
{
    d_transform.modulate({ 0, d_ofdm.early_samples }, elements, samples);
}

} // namespace gr::tddcal
