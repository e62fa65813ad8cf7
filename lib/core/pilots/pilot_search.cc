// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_search.h"

#include <algorithm>
#include <numeric>

namespace gr::tddcal {
namespace {

constexpr double least_repetition = 0.55, repetition_sigmas = 2.6;
constexpr int dc_periods = 2;             // the time constant of the notch
constexpr std::size_t kept_sightings = 4; // of each sender, whose index two networks may share

} // namespace

void pilot_search::restart(std::int64_t index)
{
    d_samples = sample_buffer(1, index);
    start_at(index + 2 * d_form.margin() + 2);
}

void pilot_search::start_at(std::int64_t index)
{
    d_next = index;
    d_older.clear();
    d_newer.clear();
    d_all_newer = {};
}

const std::vector<pilot_search::sighting>&
pilot_search::search(const gr_complex* samples, int count, int stride)
{
    // A constant repeats too.
    const float rate = 1.0f / static_cast<float>(dc_periods * d_form.tones().period());
    gr_complex* kept = d_samples.extend(count);
    gr_complex dc = d_dc;
    for (int i = 0; i < count; ++i) {
        const gr_complex sample = samples[i * stride];
        if (!(std::norm(sample) < 1e30f))
            continue;
        kept[i] = sample - dc;
        dc = (1 - rate) * dc + rate * sample;
    }
    d_dc = dc;

    d_found.clear();
    while (d_next + d_form.window() + 2 <= d_samples.end())
        try_next();
    d_samples.forget_before(d_next - 2 * d_form.margin() - 2);
    return d_found;
}

pilot_search::likeness pilot_search::likeness_of(std::int64_t index, int count)
{
    const gr_complex *early = d_samples.at(index), *late = early + d_form.tones().period();
    likeness sum;
    for (int i = 0; i < count; ++i)
        sum = sum +
              likeness{ std::conj(early[i]) * late[i], std::norm(early[i]) + std::norm(late[i]) };
    return sum;
}

//! The one from `d_next` on, which is a hop after the last unless the search has started anew.
pilot_search::likeness pilot_search::next_window(int span, int hop)
{
    const int hops = span / hop;
    for (auto held = static_cast<int>(d_older.size() + d_newer.size()); held < hops; ++held)
        d_all_newer = d_all_newer + d_newer.emplace_back(likeness_of(d_next + held * hop, hop));
    if (d_older.empty()) {
        std::partial_sum(d_newer.rbegin(), d_newer.rend(), std::back_inserter(d_older));
        d_newer.clear();
        d_all_newer = {};
    }
    const likeness older = d_older.back();
    d_older.pop_back();
    return older + d_all_newer + likeness_of(d_next + hops * hop, span % hop);
}

void pilot_search::try_next()
{
    const int period = d_form.tones().period(),
              span = d_form.sequence_length() - period + d_form.margin();
    const int hop = std::clamp((d_form.margin() + 1) / 2, 1, span);
    const auto [repetition, energy] = next_window(span, hop);
    const double least = std::min(square(least_repetition), square(repetition_sigmas) / span);
    const auto seen = std::norm(std::complex<double>(repetition)) > least * square(energy / 2)
                          ? read(d_next, std::arg(repetition) / period)
                          : std::nullopt;
    if (seen && confirms(*seen))
        d_found.push_back(*seen);
    if (seen)
        start_at(d_next + d_form.sequence_length());
    else
        d_next += hop;
}

std::optional<pilot_search::sighting> pilot_search::read(std::int64_t index, double frequency)
{
    const auto window = [&] { return d_samples.at(index - d_form.margin()); };
    const auto label = d_form.read_label(window(), frequency);
    const auto rough = label ? d_form.locate(window(), *label, frequency) : std::nullopt;
    if (!rough)
        return std::nullopt;
    // A delay is known only up to a period, so it must hold up from the middle of the margins too.
    index += std::lround(rough->delay);
    const auto heard = d_form.locate(window(), *label, rough->frequency);
    if (!heard)
        return std::nullopt;
    return sighting{ *label, index, heard->delay, heard->spoilt };
}

bool pilot_search::confirms(const sighting& seen)
{
    std::deque<sighting>& earlier = d_earlier[seen.label.tx];
    const bool agrees = std::any_of(earlier.begin(), earlier.end(), [&](const sighting& then) {
        const std::int64_t slots = (seen.index - then.index + d_slot_samples / 2) / d_slot_samples;
        // Another cell's label that passes the check by chance comes again when its count wraps.
        return seen.label.slot != then.label.slot &&
               d_form.names(seen.label, then.label.slot + slots);
    });
    if (earlier.size() == kept_sightings)
        earlier.pop_front();
    earlier.push_back(seen);
    return agrees;
}

} // namespace gr::tddcal
