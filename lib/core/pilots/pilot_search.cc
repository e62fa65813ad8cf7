// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_search.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr double least_repetition = 0.55, repetition_sigmas = 2.6;
constexpr int dc_periods = 2; // the time constant of the notch

} // namespace

void pilot_search::restart(std::int64_t index)
{
    d_samples = sample_buffer(1, index);
    d_next = index + 2 * d_form.margin() + 2;
}

const std::vector<pilot_search::sighting>&
pilot_search::search(const gr_complex* samples, int count, int stride)
{
    // A constant repeats too.
    const float rate = 1.0f / static_cast<float>(dc_periods * d_form.tones().period());
    gr_complex* kept = d_samples.extend(count);
    for (int i = 0; i < count; ++i) {
        const gr_complex sample = samples[i * stride] - d_dc;
        kept[i] = std::norm(sample) < 1e30f ? sample : 0;
        d_dc += rate * kept[i];
    }

    d_found.clear();
    while (d_next + d_form.window() + 2 <= d_samples.end())
        try_next();
    d_samples.forget_before(d_next - 2 * d_form.margin() - 2);
    return d_found;
}

void pilot_search::try_next()
{
    const int period = d_form.tones().period(),
              span = d_form.sequence_length() - period + d_form.margin();
    const gr_complex* first = d_samples.at(d_next);
    const auto early = Eigen::VectorXcf::Map(first, span),
               late = Eigen::VectorXcf::Map(first + period, span);
    const gr_complex repetition = early.dot(late);
    const float energy = early.squaredNorm() + late.squaredNorm();
    const double least = std::min(least_repetition, repetition_sigmas / std::sqrt(span));
    const auto seen = std::norm(std::complex<double>(repetition)) > square(least * energy / 2)
                          ? read(d_next, std::arg(repetition) / period)
                          : std::nullopt;
    if (seen && confirms(*seen))
        d_found.push_back(*seen);
    d_next += seen ? d_form.sequence_length() : (d_form.margin() + 1) / 2;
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
    const auto [last, is_first] = d_last.try_emplace(seen.label.tx, seen);
    const std::int64_t slots =
        (seen.index - last->second.index + d_slot_samples / 2) / d_slot_samples;
    const bool agrees =
        !is_first && slots > 0 && d_form.names(seen.label, last->second.label.slot + slots);
    last->second = seen;
    return agrees;
}

} // namespace gr::tddcal
