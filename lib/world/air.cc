// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include "core/zeros.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

// What all radios send and receive in one call stays in the processor's cache.
constexpr int longest_batch = 1024, most_batch_values = 8192; // the second over an AP's antennas

} // namespace

air::air(network_size size,
         int slot_samples,
         std::shared_ptr<const air_config> config,
         bool noisy,
         int history)
    : d_size(size), d_config(std::move(config)),
      d_channels((d_config->links.empty() ? make_flat_channels
                                          : make_multipath_channels)(size, *d_config)),
      d_slot_samples(slot_samples),
      d_batch(std::clamp(most_batch_values / size.antennas, 1, longest_batch)),
      d_lag(d_channels->lag()), d_others(size, *d_config), d_antennas(size), d_phases(d_batch),
      d_phasors(d_batch)
{
    std::vector<oscillator> oscillators = make_oscillators({}, *d_config);
    const std::size_t chains = size.aps * size.antennas, ues = d_config->ue_oscillators.size();
    if (d_config->tx_chains.size() != chains || d_config->rx_chains.size() != chains ||
        static_cast<int>(oscillators.size()) != size.aps)
        throw std::invalid_argument("the air and the plan have different numbers of antennas");
    if ((ues > 0 && static_cast<int>(ues) != size.ues) ||
        d_config->ue_frequency_offsets.size() != ues)
        throw std::invalid_argument("the air and the plan have different numbers of UEs");

    for (std::uint32_t ue = 0; ue < ues; ++ue) {
        oscillators.emplace_back(d_config->ue_oscillators[ue], d_config->ue_frequency_offsets[ue],
                                 gaussian(d_config->seed, size.aps + ue));
        oscillators.back().tie_synthesisers(d_config->synthesiser_jitter);
        oscillators.back().retune();
    }
    for (oscillator& each : oscillators)
        d_carriers.emplace_back(std::move(each), slot_samples, history + d_batch + d_lag);
    for (int radio = 0; radio < size.radios(); ++radio) {
        d_radiated.emplace_back(d_batch * size.antennas_of(radio));
        if (noisy)
            d_noise.emplace_back(d_config->seed, fading_stream + 1 + radio);
    }
}

int air::room() const
{
    return std::min(d_batch, d_slot_samples - static_cast<int>(d_now % d_slot_samples));
}

phase_path* air::carrier(int radio)
{
    return radio < static_cast<int>(d_carriers.size()) ? &d_carriers[radio] : nullptr;
}

void air::mix(int radio, phase_path::side which, gr_complex* out, const gr_complex* in, int count)
{
    const bool sends = which == phase_path::transmit;
    // The links to the UEs are scaled for a UE's power.
    const gr_complex of_ue =
        sends ? 1 : static_cast<float>(std::sqrt(d_config->downlink_to_uplink_power));
    const gr_complex* chains =
        radio < d_size.aps
            ? &(sends ? d_config->tx_chains : d_config->rx_chains)[radio * d_size.antennas]
            : &of_ue;
    if (!carrier(radio))
        return kernels::scale_items(out, in, chains, count, 1);
    carrier(radio)->read(which, sends ? d_now : d_now - d_lag, count, d_phases.data());
    kernels::phasors(d_phasors.data(), d_phases.data(), sends, count);
    kernels::scale_both_ways(out, in, d_phasors.data(), chains, d_size.antennas_of(radio), count);
}

void air::propagate(const air_ports& samples, int count)
{
    const auto sounds = [&](const gr_complex* items, int radio) {
        return items && !kernels::is_silent(items, count * d_size.antennas_of(radio));
    };
    for (phase_path& each : d_carriers)
        each.run_until(d_now + count);
    for (int radio = 0; radio < d_size.radios(); ++radio) {
        d_antennas.tx[radio] = nullptr;
        if (sounds(samples.tx[radio], radio)) {
            mix(radio, phase_path::transmit, d_radiated[radio].data(), samples.tx[radio], count);
            d_antennas.tx[radio] = d_radiated[radio].data();
        }
        const int values = count * d_size.antennas_of(radio);
        gr_complex* out = d_antennas.rx[radio] = samples.rx[radio];
        if (out && d_noise.empty())
            write_zeros(out, values);
        else if (out)
            d_noise[radio].fill(out, values,
                                radio < d_size.aps ? 1 : 1 / d_config->downlink_to_uplink_power);
    }
    d_channels->carry(d_antennas, count);
    d_others.add(d_antennas, d_now - d_lag, count);
    for (int radio = 0; radio < d_size.radios(); ++radio) {
        if (sounds(samples.rx[radio], radio))
            mix(radio, phase_path::receive, samples.rx[radio], samples.rx[radio], count);
    }

    d_now += count;
    if (d_now % d_slot_samples == 0)
        d_channels->begin_slot();
}

double air::chain_phase(int ap, const std::vector<gr_complex>& compensation) const
{
    gr_complex sum = 0;
    for (int n = 0, chain = ap * d_size.antennas; n < d_size.antennas; ++n, ++chain)
        sum += compensation[n] * d_config->tx_chains[chain] * std::conj(d_config->rx_chains[chain]);
    return std::arg(sum);
}

} // namespace gr::tddcal
