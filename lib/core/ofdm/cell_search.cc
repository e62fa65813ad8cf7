// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_search.h"

#include <Eigen/Core>

namespace gr::tddcal {
namespace {

constexpr std::size_t places_tried = 4; // those whose prefixes look best
constexpr double pilot_sigmas = 2.6;    // of a repetition, for its label to be worth reading

} // namespace

std::optional<labelled_pilot>
labelled_pilot_at(const periodic_pilot& form, const gr_complex* start, std::int64_t slot)
{
    const int period = form.tones().period(), span = form.sequence_length() - period;
    const auto early = Eigen::VectorXcf::Map(start, span),
               late = Eigen::VectorXcf::Map(start + period, span);
    const gr_complex repetition = early.dot(late);
    if (!(std::abs(repetition) > pilot_sigmas / std::sqrt(span) * early.norm() * late.norm()))
        return std::nullopt;
    double frequency = std::arg(repetition) / static_cast<double>(period);
    const auto label = form.read_label(start - form.margin(), frequency);
    if (!label || !form.names(*label, slot))
        return std::nullopt;
    return labelled_pilot{ label->tx, std::abs(repetition) / span };
}

cell_search::cell_search(const plan& plan, int ue)
    : d_plan(plan), d_places(plan.ofdm->pilot_places), d_slot_samples(plan.slot_samples),
      d_form(periodic_pilot::of(plan)), d_receiver(plan, ue)
{
}

std::optional<int>
cell_search::place_of(sample_buffer& samples, std::int64_t index, std::int64_t slot)
{
    const std::int64_t before = index - d_slot_samples;
    if (before - d_slot_samples < samples.start() || std::exchange(d_tried, slot) == slot)
        return std::nullopt;
    const slot_symbols symbols(*d_plan.ofdm, d_plan.slot(std::max<std::int64_t>(slot - 1, 0)));
    std::vector<std::pair<double, int>> ranked;
    for (const int place : d_places)
        ranked.emplace_back(d_receiver.prefix_evidence(symbols, samples.at(before - place)), place);
    std::sort(ranked.rbegin(), ranked.rend());
    ranked.resize(std::min(ranked.size(), places_tried));
    for (auto& [score, place] : ranked)
        score = d_receiver.pilot_evidence(symbols, samples.at(before - place));
    const auto [score, place] = *std::max_element(ranked.begin(), ranked.end());
    if (score == 0)
        return std::nullopt;

    // A wrong place would hold for good, so another slot must bear it out.
    const auto last = std::exchange(d_found, index - place);
    const double apart = std::remainder(double(*d_found - last.value_or(0)), d_slot_samples);
    return last && std::abs(apart) < 2 * d_plan.delay_margin ? std::optional(place) : std::nullopt;
}

std::vector<pilot> cell_search::plain_candidates() const
{
    std::vector<pilot> all;
    for (const int start : d_places) {
        for (const pilot& each : d_plan.frame[0].pilots)
            all.push_back({ each.tx, start, each.sequence, {} });
    }
    return all;
}

std::vector<pilot> cell_search::pilots_in(const gr_complex* samples, std::int64_t slot) const
{
    if (!d_form)
        return plain_candidates();
    std::vector<pilot> found;
    for (const int start : d_places) {
        if (const auto heard = labelled_pilot_at(*d_form, samples + start, slot))
            found.push_back({ heard->tx, start, {}, {} });
    }
    return found;
}

} // namespace gr::tddcal
