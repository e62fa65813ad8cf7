// SPDX-License-Identifier: GPL-3.0-or-later
#include "own_beams.h"

#include "core/angles.h"
#include "sounding.h"

#include <algorithm>

namespace gr::tddcal {
namespace {

// Against the strongest beam's power. What rounding leaves of a zero must not pass for a beam.
constexpr double least_beam_power = 1e-9;

} // namespace

own_beams::own_beams(const plan& plan)
    : d_ues(plan.ues), d_antennas(plan.antennas), d_band(plan.ofdm->subcarriers),
      d_antenna_power(plan.ofdm->antenna_power), d_receive_phases(plan.aps())
{
}

// An estimate is the transmit phase plus the receive phase, which move alike. Half of it has two
// values, pi apart; the right one is near where the frequency leads.
void own_beams::follow(const slot_cursor& at, const std::vector<ap_estimate>& estimates)
{
    const plan& now = at.plan();
    const double slot = now.slot_samples;
    const double passed = static_cast<double>(at.slot() - d_slot.value_or(at.slot())) * slot;
    const double since_sounding =
        (now.latency - 1) * slot + at.periods().demod_pilot().start - now.uplink_pilot_centre();
    for (std::size_t ap = 0; ap < estimates.size(); ++ap) {
        const ap_estimate& each = estimates[ap];
        const double expected = d_receive_phases[ap] + each.frequency * passed;
        const double twice = each.phase - each.frequency * since_sounding;
        d_receive_phases[ap] = wrap(expected + wrap(twice - 2 * expected) / 2);
    }
    d_slot = at.slot();
}

void own_beams::derotate(gr_complex* out, const gr_complex* in, int ap) const
{
    const gr_complex phasor(std::polar(1.0, -d_receive_phases[ap]));
    kernels::scale_items(out, in, &phasor, d_antennas * d_band, 1);
}

band_matrix own_beams::steady_channels(const band_matrix& channels,
                                       const std::vector<int>& ues,
                                       const std::vector<int>& aps) const
{
    band_matrix steady(d_ues, static_cast<int>(d_receive_phases.size()) * d_antennas, d_band);
    for (int k = 0; k < static_cast<int>(ues.size()); ++k) {
        for (int i = 0; i < static_cast<int>(aps.size()); ++i)
            derotate(steady(ues[k], aps[i] * d_antennas), channels(k, i * d_antennas), aps[i]);
    }
    return steady;
}

std::vector<int> own_beams::ues_in(const band_matrix& weights, const std::vector<int>& aps) const
{
    std::vector<double> powers(weights.rows());
    double strongest = 0;
    for (int ue = 0; ue < weights.rows(); ++ue) {
        for (const int ap : aps)
            powers[ue] += energy(weights(ue, ap * d_antennas), d_antennas * d_band);
        strongest = std::max(strongest, powers[ue]);
    }
    std::vector<int> ues;
    for (int ue = 0; ue < weights.rows(); ++ue) {
        if (powers[ue] > least_beam_power * strongest)
            ues.push_back(ue);
    }
    return ues;
}

const band_matrix& own_beams::beams(const band_matrix& weights,
                                    const std::vector<int>& ues,
                                    const std::vector<int>& aps,
                                    const gr_complex* spare)
{
    const int rows = static_cast<int>(ues.size()), count = static_cast<int>(aps.size());
    d_beams.assign(rows + (spare != nullptr), count * d_antennas, d_band);
    for (int k = 0; k < rows; ++k) {
        for (int i = 0; i < count; ++i)
            derotate(d_beams(k, i * d_antennas), weights(ues[k], aps[i] * d_antennas), aps[i]);
    }
    if (spare)
        std::copy_n(spare, d_beams.row_step(), d_beams(rows, 0));
    limit_power();
    return d_beams;
}

void own_beams::limit_power()
{
    double load = 1;
    for (int first = 0; first < d_beams.columns(); first += d_antennas) {
        double of_ap = 0;
        for (int column = first; column < first + d_antennas; ++column) {
            double of_antenna = 0;
            for (int row = 0; row < d_beams.rows(); ++row)
                of_antenna += energy(d_beams(row, column), d_band) / d_band;
            of_ap += of_antenna;
            load = std::max({ load, of_ap, of_antenna / d_antenna_power });
        }
    }
    const auto scale = static_cast<float>(1 / std::sqrt(load));
    std::for_each(d_beams(0, 0), d_beams(d_beams.rows(), 0), [&](auto& each) { each *= scale; });
}

} // namespace gr::tddcal
