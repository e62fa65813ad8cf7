// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include "core/zeros.h"

#include <cstring>
#include <stdexcept>

namespace gr::tddcal {
namespace {

constexpr int batch_samples = 8192; // over all antennas of an AP

} // namespace

bool is_silent(const gr_complex* samples, int count)
{
    return std::all_of(samples, samples + count,
                       [](gr_complex sample) { return sample == gr_complex(0); });
}

air::air(network_size size, int slot_samples, std::shared_ptr<const air_config> config, bool noisy)
    : d_size(size), d_config(std::move(config)),
      d_channels((d_config->links.empty() ? make_flat_channels
                                          : make_multipath_channels)(size, *d_config)),
      d_slot_samples(slot_samples),
      d_batch(std::clamp(batch_samples / size.antennas, 1, slot_samples)), d_lag(d_channels->lag()),
      d_oscillators(make_oscillators({}, *d_config)), d_others(size, *d_config),
      d_antennas{ std::vector<const gr_complex*>(size.aps), {} }, d_phasors(d_batch),
      d_radiated(std::size_t(size.aps) * d_batch * size.antennas), d_from_ues(d_batch * size.ues)
{
    const std::size_t chains = size.aps * size.antennas, ues = d_config->ue_oscillators.size();
    if (d_config->tx_chains.size() != chains || d_config->rx_chains.size() != chains ||
        static_cast<int>(d_oscillators.size()) != size.aps)
        throw std::invalid_argument("the air and the plan have different numbers of antennas");
    if ((ues > 0 && static_cast<int>(ues) != size.ues) ||
        d_config->ue_frequency_offsets.size() != ues)
        throw std::invalid_argument("the air and the plan have different numbers of UEs");

    for (std::uint32_t ue = 0; ue < ues; ++ue) {
        d_oscillators.emplace_back(d_config->ue_oscillators[ue], d_config->ue_frequency_offsets[ue],
                                   gaussian(d_config->seed, size.aps + ue));
        d_oscillators.back().tie_synthesisers(d_config->synthesiser_jitter);
        d_oscillators.back().retune();
    }
    d_phases.resize(2 * d_oscillators.size() * (d_lag + d_batch));
    for (int receiver = 0; noisy && receiver <= size.aps; ++receiver)
        d_noise.emplace_back(d_config->seed, fading_stream + 1 + receiver);
}

int air::prepare()
{
    if (d_used == d_drawn) {
        for (int index = 0; d_lag > 0 && index < 2 * static_cast<int>(d_oscillators.size());
             ++index)
            std::memmove(&d_phases[row(index) - d_lag], &d_phases[row(index) + d_drawn - d_lag],
                         d_lag * sizeof(binary_angle));
        d_drawn = std::min(d_batch, d_slot_samples - d_sample);
        d_used = 0;
        for (int radio = 0; radio < static_cast<int>(d_oscillators.size()); ++radio)
            d_oscillators[radio].run(&d_phases[row(2 * radio)], &d_phases[row(2 * radio + 1)],
                                     d_drawn);
    }
    return d_drawn - d_used;
}

const gr_complex* air::radiate(int ap, const gr_complex* samples, int count)
{
    if (!samples || is_silent(samples, count * d_size.antennas))
        return nullptr;
    gr_complex* out = &d_radiated[std::size_t(ap) * d_batch * d_size.antennas];
    kernels::phasors(d_phasors.data(), tx_phases(ap), true, count);
    kernels::scale_both_ways(out, samples, d_phasors.data(),
                             &d_config->tx_chains[ap * d_size.antennas], d_size.antennas, count);
    return out;
}

void air::rotate_ues(gr_complex* out, const gr_complex* in, bool sending, int count)
{
    for (int ue = 0; ue < d_size.ues; ++ue) {
        const int radio = d_size.aps + ue;
        kernels::phasors(d_phasors.data(), sending ? tx_phases(radio) : rx_phases(radio) - d_lag,
                         sending, count);
        for (int i = 0; i < count; ++i)
            out[i * d_size.ues + ue] = in[i * d_size.ues + ue] * d_phasors[i];
    }
}

const gr_complex* air::radiate_ues(const gr_complex* samples, int count)
{
    if (!samples || d_config->ue_oscillators.empty())
        return samples;
    rotate_ues(d_from_ues.data(), samples, true, count);
    return d_from_ues.data();
}

void air::propagate(const air_ports& samples, int count)
{
    const int antennas = d_size.antennas;
    const double power = d_config->downlink_to_uplink_power;
    const auto begin = [&](gr_complex* out, int receiver, int values, double noise) {
        if (out && d_noise.empty())
            write_zeros(out, values);
        else if (out)
            d_noise[receiver].fill(out, values, noise);
    };
    for (int ap = 0; ap < d_size.aps; ++ap) {
        d_antennas.ap_tx[ap] = radiate(ap, samples.ap_tx[ap], count);
        begin(samples.ap_rx[ap], ap, count * antennas, 1);
    }
    begin(samples.ue_rx, d_size.aps, count * d_size.ues, 1 / power);
    d_antennas.ue_tx = radiate_ues(samples.ue_tx, count);
    d_antennas.ap_rx = samples.ap_rx;
    d_antennas.ue_rx = samples.ue_rx;
    d_channels->carry(d_antennas, count);
    d_others.add(d_antennas, d_now - d_lag, count);

    for (int ap = 0; ap < d_size.aps; ++ap) {
        if (gr_complex* out = samples.ap_rx[ap]) {
            kernels::phasors(d_phasors.data(), rx_phases(ap) - d_lag, false, count);
            kernels::scale_both_ways(out, out, d_phasors.data(),
                                     &d_config->rx_chains[ap * antennas], antennas, count);
        }
    }
    if (samples.ue_rx) {
        const gr_complex amplitude = static_cast<float>(std::sqrt(power));
        kernels::scale_items(samples.ue_rx, samples.ue_rx, &amplitude, count * d_size.ues, 1);
        if (!d_config->ue_oscillators.empty())
            rotate_ues(samples.ue_rx, samples.ue_rx, false, count);
    }

    d_now += count;
    d_used += count;
    d_sample = (d_sample + count) % d_slot_samples;
    if (d_sample == 0)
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
