// SPDX-License-Identifier: GPL-3.0-or-later
#include "beacon_finder.h"

#include "beacon.h"
#include "core/interpolator.h"
#include "pilot_fit.h"

namespace gr::tddcal {
namespace {

constexpr double least_match = 0.55;
constexpr int margin = 1;
constexpr int history = 2 * interpolator::reach;
constexpr int sightings_to_believe = 3;

} // namespace

beacon_finder::beacon_finder(const plan& plan)
    : d_slot_samples(plan.slot_samples), d_first_slot(plan.first_slot)
{
    for (const slot_plan& slot : plan.frame) {
        for (const pilot& sent : slot.pilots) {
            sender from{ sent.sequence, {}, {} };
            for (int i = 1; i < sent.length(); ++i)
                from.steps.push_back((sent.sequence[i] * std::conj(sent.sequence[i - 1])).real());
            d_length = std::max(d_length, sent.length());
            d_senders.emplace(sent.tx, std::move(from));
        }
    }
}

void beacon_finder::restart(std::int64_t index)
{
    d_samples = sample_buffer(1, index);
    d_searched = index + history;
}

std::optional<beacon_finder::sighting>
beacon_finder::search(const gr_complex* samples, int count, int stride)
{
    gr_complex* added = d_samples.extend(count);
    for (int i = 0; i < count; ++i)
        added[i] = std::isfinite(std::norm(samples[i * stride])) ? samples[i * stride] : 0;
    const auto places =
        static_cast<int>(d_samples.end() - d_searched) - d_length - beacon::symbols - history;
    if (places <= 0 || d_senders.empty())
        return std::nullopt;

    std::optional<sighting> found;
    const int span = places + d_length;
    d_shifted.resize(span);
    d_products.resize(span);
    d_sums.resize(places);
    d_energy.resize(span);
    for (const double half : { 0.0, 0.5 }) {
        interpolator(half).apply(d_shifted.data(), d_samples.at(d_searched), 1, span);
        for (int i = 1; i < span; ++i) {
            d_products[i - 1] = d_shifted[i] * std::conj(d_shifted[i - 1]);
            d_energy[i] = d_energy[i - 1] + std::norm(d_shifted[i]);
        }
        for (auto& [tx, from] : d_senders) {
            const int taps = static_cast<int>(from.steps.size());
            kernels::filter(d_sums.data(), d_products.data(), from.steps.data(), taps, 1, places);
            for (int i = 0; i < places; ++i) {
                if (std::norm(d_sums[i]) <=
                    square(least_match * (d_energy[i + taps] - d_energy[i])))
                    continue;
                if (const auto seen = read(tx, from, d_searched + i); seen && confirms(from, *seen))
                    found = seen;
            }
        }
    }
    d_searched += places;
    d_samples.forget_before(d_searched - history);
    return found;
}

std::optional<beacon_finder::sighting>
beacon_finder::read(int tx, const sender& from, std::int64_t index)
{
    const int length = static_cast<int>(from.sequence.size());
    const auto fitted = fit_delayed_pilot(d_samples.at(index - margin), from.sequence, margin);
    if (!fitted || !is_clear(*fitted, length))
        return std::nullopt;

    std::array<gr_complex, beacon::symbols> symbols;
    const double whole = std::floor(fitted->delay);
    interpolator(fitted->delay - whole)
        .apply(symbols.data(), d_samples.at(index + length + static_cast<int>(whole)), 1,
               beacon::symbols);
    std::uint32_t number = 0;
    double phase = fitted->phase + fitted->frequency * (length + 1) / 2;
    for (int bit = 0; bit < beacon::symbols; ++bit) {
        const gr_complex value = symbols[bit] * gr_complex(std::polar(1.0, -phase));
        number |= std::uint32_t(value.real() * beacon::symbol(0, bit) < 0) << bit;
        phase += fitted->frequency + 0.1 * std::arg(value.real() < 0 ? -value : value);
    }
    const std::uint32_t since_first = number - static_cast<std::uint32_t>(d_first_slot);
    return sighting{ tx, d_first_slot + since_first, index, fitted->delay };
}

bool beacon_finder::confirms(sender& from, const sighting& seen) const
{
    // The number has no checksum, but it must advance with the samples.
    if (from.last && from.last->slot == seen.slot)
        return false;
    const bool agrees = from.last && std::abs((seen.index - from.last->index) -
                                              (seen.slot - from.last->slot) * d_slot_samples) <
                                         d_slot_samples * 3 / 4;
    from.agreeing = agrees ? from.agreeing + 1 : 1;
    from.last = seen;
    return from.agreeing >= sightings_to_believe;
}

} // namespace gr::tddcal
