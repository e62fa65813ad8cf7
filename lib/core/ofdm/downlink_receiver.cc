// SPDX-License-Identifier: GPL-3.0-or-later
#include "downlink_receiver.h"

#include "sounding.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr int searched_subcarriers = 4;    // either way
constexpr double least_significance = 4.5; // which noise passes once in exp(4.5^2) tries
constexpr int slots_to_lose_lock = 16;     // beyond the wait for its turn
constexpr double prefix_memory = 16;       // slots
constexpr int frequency_memory = 4;

auto row(const gr_complex* values, int count) { return Eigen::ArrayXcf::Map(values, count); }
auto row(gr_complex* values, int count) { return Eigen::ArrayXcf::Map(values, count); }

//! The sum of later * conj(earlier).
std::complex<double> turn(const gr_complex* earlier, const gr_complex* later, int count)
{
    return row(earlier, count).matrix().dot(row(later, count).matrix());
}

//! The frequency nearest to `near` at which a lag turns by this angle.
double nearest(double near, double angle, double lag)
{
    return near + wrap(angle - near * lag) / lag;
}

int body_of(const ofdm_symbol& symbol) { return symbol.start + symbol.prefix; }

} // namespace

downlink_receiver::downlink_receiver(const plan& plan, int ue)
    : d_ofdm(plan.ofdm), d_ue(ue), d_band(d_ofdm->subcarriers),
      d_patience(slots_to_lose_lock + (d_ofdm->in_turn ? plan.ues : 0)), d_transform(*d_ofdm),
      d_missed(d_patience), d_mean(d_band), d_ramp(d_band), d_equalizer(d_band), d_sinr(d_band)
{
}

bool downlink_receiver::receive(const slot_symbols& symbols,
                                const gr_complex* slot,
                                gr_complex* data)
{
    std::fill_n(data, symbols.downlink.size() * d_band, 0);
    const std::complex<double> product = prefix_product(symbols, slot);
    if (!locked())
        search(symbols, slot, std::arg(product) / d_ofdm->fft_size);
    const double used = d_frequency;
    const match found = read_pilots(symbols, slot, used);
    if (!found.sequence || !std::isnormal(std::abs(product))) {
        d_missed = std::min(d_missed + 1, d_patience);
        return false;
    }

    if (!locked()) {
        d_prefix_sum = 0;
        d_averaged = 0;
    }
    d_missed = 0;
    d_prefix_sum = d_prefix_sum * (1 - 1 / prefix_memory) + product / std::abs(product);
    const double residual =
        follow_pilots(symbols, nearest(used, std::arg(d_prefix_sum), d_ofdm->fft_size) - used);
    d_averaged = std::min(d_averaged + 1, frequency_memory);
    d_frequency += residual / d_averaged;
    if (found.sequence == &d_ofdm->sync_pilot)
        return false;

    estimate_equalizer(found.slope);
    std::size_t pilot = 0;
    for (const ofdm_symbol& symbol : symbols.downlink) {
        while (pilot + 1 < d_phases.size() && symbols.pilots[pilot + 1].start < symbol.start)
            ++pilot;
        const int since = body_of(symbols.pilots[pilot]);
        const double rate = pilot + 1 == d_phases.size()
                                ? residual
                                : (d_phases[pilot + 1] - d_phases[pilot]) /
                                      (body_of(symbols.pilots[pilot + 1]) - since);
        d_transform.set_turn(-d_phases[pilot] - rate * (body_of(symbol) - since), -used);
        d_transform.demodulate(symbol, slot, data);
        kernels::scale_items(data, data, d_equalizer.data(), 1, d_band);
        if (!std::isfinite(energy(data, d_band)))
            std::fill_n(data, d_band, 0);
        data += d_band;
    }
    return true;
}

std::complex<double> downlink_receiver::prefix_product(const slot_symbols& symbols,
                                                       const gr_complex* slot) const
{
    std::complex<double> sum = 0;
    for (const ofdm_symbol& symbol : symbols.pilots) {
        // Late paths bring the symbol before into the first part of a prefix.
        const int first = symbol.start + symbol.prefix / 4;
        const int count = body_of(symbol) - first;
        const gr_complex *prefix = slot + first, *end = prefix + d_ofdm->fft_size;
        const std::complex<double> offset =
            row(prefix, count).mean() * std::conj(row(end, count).mean()); // a radio's DC
        sum += turn(prefix, end, count) - std::conj(offset) * static_cast<double>(count);
    }
    return sum;
}

void downlink_receiver::search(const slot_symbols& symbols, const gr_complex* slot, double fraction)
{
    double best = 0;
    for (int whole = -searched_subcarriers; whole <= searched_subcarriers; ++whole) {
        const double frequency = fraction + two_pi * whole / d_ofdm->fft_size;
        if (const match found = read_pilots(symbols, slot, frequency);
            found.sequence && found.significance > best) {
            best = found.significance;
            d_frequency = frequency;
        }
    }
}

downlink_receiver::match downlink_receiver::read_pilots(const slot_symbols& symbols,
                                                        const gr_complex* slot,
                                                        double frequency)
{
    if (!std::isfinite(frequency))
        return {};
    d_heard.assign(static_cast<int>(symbols.pilots.size()), 1, d_band);
    d_transform.set_turn(0, -frequency);
    for (int pilot = 0; pilot < d_heard.rows(); ++pilot)
        d_transform.demodulate(symbols.pilots[pilot], slot, d_heard(pilot, 0));
    for (const auto* sequence : { &d_ofdm->demod_pilots[d_ue], &d_ofdm->sync_pilot }) {
        if (const match found = despread(*sequence); found.significance > least_significance)
            return found;
    }
    return {};
}

//! Only the right sequence leaves neighbouring subcarriers alike.
downlink_receiver::match downlink_receiver::despread(const std::vector<gr_complex>& sequence)
{
    const int count = d_heard.rows() * d_band;
    d_gains.assign(d_heard.rows(), 1, d_band);
    gr_complex* gains = d_gains(0, 0);
    row(gains, count) = row(d_heard(0, 0), count) * row(sequence.data(), count).conjugate();
    const std::complex<double> sum = turn(gains, gains + 1, count - 1);
    const double spread = (row(gains, count - 1).abs2().cast<double>() *
                           row(gains + 1, count - 1).abs2().cast<double>())
                              .sum();
    return { &sequence, std::isnormal(spread) ? std::abs(sum) / std::sqrt(spread) : 0,
             std::arg(sum) };
}

//! Finds each pilot's phase, and returns the frequency that is left, which is near `coarse`.
double downlink_receiver::follow_pilots(const slot_symbols& symbols, double coarse)
{
    d_phases.assign(1, 0);
    for (int pilot = 1; pilot < d_gains.rows(); ++pilot) {
        const int lag = body_of(symbols.pilots[pilot]) - body_of(symbols.pilots[pilot - 1]);
        const double angle = std::arg(turn(d_gains(pilot - 1, 0), d_gains(pilot, 0), d_band));
        d_phases.push_back(d_phases.back() + nearest(coarse, angle, lag) * lag);
    }
    const int span = body_of(symbols.pilots.back()) - body_of(symbols.pilots.front());
    return span > 0 ? d_phases.back() / span : coarse;
}

void downlink_receiver::estimate_equalizer(double slope)
{
    const int pilots = d_gains.rows();
    auto mean = row(d_mean.data(), d_band), gain = row(d_equalizer.data(), d_band);
    const auto aligned = [&](int pilot) {
        return row(d_gains(pilot, 0), d_band) * gr_complex(std::polar(1.0, -d_phases[pilot]));
    };
    mean = 0;
    for (int pilot = 0; pilot < pilots; ++pilot)
        mean += aligned(pilot) / static_cast<float>(pilots);
    double noise = 0; // of the mean
    for (int pilot = 0; pilots > 1 && pilot < pilots; ++pilot)
        noise += (aligned(pilot) - mean).abs2().mean() / static_cast<float>(pilots * (pilots - 1));

    kernels::phase_ramp(d_ramp.data(), 0, -slope, d_band);
    mean *= row(d_ramp.data(), d_band);
    const double left = apply_fit(d_ofdm->demod_fit, d_mean.data(), gain.data(), d_band).noise;
    // The beams of a crowded network have notches that are too sharp for the fit.
    if (pilots > 1 && left > noise)
        gain += (mean - gain) * static_cast<float>(1 - noise / left);
    Eigen::ArrayXf::Map(d_sinr.data(), d_band) =
        gain.abs2() /
        static_cast<float>((pilots > 1 ? std::max(noise, 1e-3 * left) : left) * pilots);
    const float least = 1e-6F * gain.abs2().mean();
    gain = row(d_ramp.data(), d_band) * gain.conjugate() / (gain.abs2() + least);
}

} // namespace gr::tddcal
