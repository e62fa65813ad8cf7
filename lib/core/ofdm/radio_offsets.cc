// SPDX-License-Identifier: GPL-3.0-or-later
#include "radio_offsets.h"

#include "core/angles.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int fitting_rounds = 6;
constexpr int steps_in_a_mean = 16;
constexpr double least_walk = 1e-4; // rad^2 a slot
// Samples a slot. A UE's clock follows the mean delay of its paths, which moves as they fade.
constexpr double ap_timing_walk = 0.01, ue_timing_walk = 0.3;
constexpr double jump = 16; // of a step's variance: beyond it, what was expected counts for less

} // namespace

radio_offsets::radio_offsets(const plan& plan)
    : d_ues(plan.ues), d_aps(plan.aps()), d_slot_samples(plan.slot_samples),
      d_tilt_of_a_sample(pi * plan.ofdm->subcarriers / plan.ofdm->fft_size)
{
    // A UE's oscillator is taken to be like the first AP's.
    for (int index = 0; index < d_ues + d_aps; ++index) {
        const oscillator_model& model = plan.network.oscillators[std::max(index - d_ues, 0)];
        d_radios.push_back({ std::max(model.phase_noise * d_slot_samples, least_walk) });
    }
}

void radio_offsets::step(const std::vector<double>& frequencies)
{
    for (int index = 0; index < d_ues + d_aps; ++index) {
        radio& each = d_radios[index];
        const bool is_ue = index < d_ues;
        each.now.phase = wrap(each.now.phase +
                              (is_ue ? each.step : frequencies[index - d_ues] * d_slot_samples));
        each.doubt = std::min(each.doubt + (is_ue && each.steps_known == 0 ? INFINITY : each.walk),
                              unknown_phase_variance);
    }
}

std::vector<radio_offsets::sum> radio_offsets::split(const std::vector<sum>& links,
                                                     const std::vector<double>& priors) const
{
    // Each radio in turn takes the mean direction of what the others leave.
    std::vector<std::complex<double>> seen, phasors(d_radios.size(), 1);
    for (const sum& each : links)
        seen.push_back(std::polar(each.weight, each.value));
    std::vector<sum> parts(d_radios.size(), { 0, 0 });
    for (int round = 0; round < fitting_rounds; ++round) {
        for (int index = 0; index < d_ues + d_aps; ++index) {
            const bool is_ue = index < d_ues;
            std::complex<double> total = 0;
            for (int other = 0; other < (is_ue ? d_aps : d_ues); ++other)
                total += is_ue ? seen[index * d_aps + other] * std::conj(phasors[d_ues + other])
                               : seen[other * d_aps + index - d_ues] * std::conj(phasors[other]);
            parts[index].weight = std::abs(total);
            total += 1 / (priors[index] + std::norm(phasors[index] - 1.0) / jump);
            if (std::isnormal(std::abs(total)))
                phasors[index] = total / std::abs(total);
        }
    }
    for (std::size_t index = 0; index < parts.size(); ++index)
        parts[index].value = std::arg(phasors[index]);
    return parts;
}

void radio_offsets::correct(const std::vector<observation>& links)
{
    std::vector<sum> values;
    for (const observation& each : links)
        values.push_back({ each.by.tilt, each.tilt_weight });
    std::vector<double> priors(d_ues, square(ue_timing_walk * d_tilt_of_a_sample));
    priors.resize(d_radios.size(), square(ap_timing_walk * d_tilt_of_a_sample));
    const std::vector<sum> tilts = split(values, priors);

    for (int index = 0; index < d_ues * d_aps; ++index) {
        const double tilt = tilts[index / d_aps].value + tilts[d_ues + index % d_aps].value;
        values[index] = { links[index].by.phase - links[index].centre * tilt,
                          links[index].phase_weight };
    }
    for (std::size_t index = 0; index < d_radios.size(); ++index)
        priors[index] = d_radios[index].doubt;
    const std::vector<sum> phases = split(values, priors);

    for (int index = 0; index < d_ues + d_aps; ++index) {
        radio& each = d_radios[index];
        each.now.phase += phases[index].value;
        each.now.tilt += tilts[index].value;
        const double news = each.doubt * phases[index].weight;
        each.doubt /= 1 + news;
        if (index >= d_ues || news < 1)
            continue;
        // After a jump, the steps so far say nothing.
        if (square(phases[index].value) > jump * priors[index])
            each.steps_known = 0;
        each.steps_known = std::min(each.steps_known + 1, steps_in_a_mean);
        each.step = wrap(each.step + phases[index].value / each.steps_known);
    }
}

void radio_offsets::absorb(int ue, double phase)
{
    d_radios[ue].step += phase / std::max(d_radios[ue].steps_known, 1);
}

radio_offsets::rotation radio_offsets::of(int ue, int ap) const
{
    const rotation &sender = d_radios[ue].now, &receiver = d_radios[d_ues + ap].now;
    return { sender.phase + receiver.phase, sender.tilt + receiver.tilt };
}

double radio_offsets::variance(int ue, int ap) const
{
    return d_radios[ue].doubt + d_radios[d_ues + ap].doubt;
}

} // namespace gr::tddcal
