// SPDX-License-Identifier: GPL-3.0-or-later
#include "reciprocal_links.h"

#include <algorithm>
#include <utility>

namespace gr::tddcal {
namespace {

// The share of the estimate that one pilot replaces grows with its SNR at a tone.
constexpr double slowest_share = 1.0 / 32, fastest_share = 0.25, share_for_snr = 1.0 / 32;
constexpr double centring = 0.125; // how fast `delay` follows the strongest path

double energy_of(const std::vector<gr_complex>& values)
{
    double sum = 0;
    for (const gr_complex value : values)
        sum += std::norm(value);
    return sum;
}

void normalise(std::vector<gr_complex>& values)
{
    const auto scale = static_cast<float>(1 / std::sqrt(energy_of(values)));
    for (gr_complex& value : values)
        value *= scale;
}

} // namespace

void reciprocal_links::match(std::vector<heard_pilot>& pilots)
{
    for (heard_pilot& heard : pilots) {
        if (static_cast<int>(heard.response.size()) == d_tones.size())
            match(heard, d_channels[std::minmax(heard.tx, heard.rx)]);
    }
    // Only now, so that the two directions of a slot meet the same estimate.
    for (auto& [ends, link] : d_channels) {
        if (link.weight > 0)
            update(link);
    }
}

void reciprocal_links::match(heard_pilot& heard, channel& link)
{
    const int tones = d_tones.size();
    if (link.shape.empty()) {
        link.shape.resize(tones);
        link.change.resize(tones);
        d_tones.advance(link.shape.data(), heard.response.data(), heard.delay);
        normalise(link.shape);
    }
    d_products.resize(tones);
    double middle = 0, spread = 0; // of the frequencies, weighed by the channel's power
    for (int k = 0; k < tones; ++k) {
        d_products[k] = heard.response[k] * std::conj(link.shape[k]);
        middle += std::norm(link.shape[k]) * d_tones.frequencies()[k];
        spread += std::norm(link.shape[k]) * square(d_tones.frequencies()[k]);
    }
    const auto [delay, sum] = d_tones.match_delay(d_products.data());
    const double power = std::max(std::norm(sum), heard.noise);

    // The phase is wanted at 0 Hz. Where the power lies to one side, the delay's error adds to it.
    heard.phase = std::arg(sum);
    heard.variance =
        heard.noise / (2 * power) * spread / std::max(spread - square(middle), 0.01 * spread);
    heard.delay = std::remainder(delay + link.delay, d_tones.period());

    const double energy = energy_of(heard.response);
    const double share =
        std::clamp(share_for_snr * energy / tones / heard.noise, slowest_share, fastest_share);
    const gr_complex phasor(std::polar(share / std::sqrt(energy), -heard.phase));
    d_tones.advance(d_products.data(), heard.response.data(), delay);
    for (int k = 0; k < tones; ++k)
        link.change[k] += phasor * d_products[k];
    link.weight += share;
}

void reciprocal_links::update(channel& link)
{
    const auto kept = static_cast<float>(std::max(1 - link.weight, 0.25));
    for (std::size_t k = 0; k < link.shape.size(); ++k)
        link.shape[k] = kept * link.shape[k] + std::exchange(link.change[k], 0);
    normalise(link.shape);
    link.weight = 0;
    link.delay +=
        centring *
        std::remainder(d_tones.match_delay(link.shape.data()).delay - link.delay, d_tones.period());
}

} // namespace gr::tddcal
