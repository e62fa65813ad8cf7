// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

// The oscillators take the streams from 0 up.
constexpr std::uint32_t fading_stream = 1U << 30, first_noise_stream = fading_stream + 1;
constexpr int batch_samples = 8192; // over all antennas of an AP

bool is_silent(const gr_complex* samples, int count)
{
    return std::all_of(samples, samples + count,
                       [](gr_complex sample) { return sample == gr_complex(0); });
}

} // namespace

air::air(plan::sptr plan, std::shared_ptr<const air_config> config)
    : d_plan(std::move(plan)), d_config(std::move(config)), d_aps(d_plan->aps()),
      d_antennas(d_plan->antennas), d_ues(d_plan->ues),
      d_batch(std::clamp(batch_samples / d_antennas, 1, d_plan->slot_samples)),
      d_oscillators(make_oscillators(d_plan->network, *d_config)),
      d_fading(d_config->seed, fading_stream), d_phases(2 * d_aps * d_batch),
      d_ue_channels(d_aps * d_ues * d_antennas), d_phasors(d_batch),
      d_radiated(std::size_t(d_aps) * d_batch * d_antennas)
{
    const std::size_t pairs = d_aps * (d_aps - 1) / 2, chains = d_aps * d_antennas;
    if (d_config->ap_channels.size() != pairs * d_antennas * d_antennas ||
        d_config->tx_chains.size() != chains || d_config->rx_chains.size() != chains)
        throw std::invalid_argument("the air and the plan have different numbers of antennas");
    for (int receiver = 0; receiver <= d_aps; ++receiver)
        d_noise.emplace_back(d_config->seed, first_noise_stream + receiver);
    draw_ue_channels();
}

void air::draw_ue_channels()
{
    for (int ap = 0; ap < d_aps; ++ap) {
        for (int ue = 0; ue < d_ues; ++ue) {
            gr_complex* channel = ue_channel(ap) + ue * d_antennas;
            const double gain = d_plan->uplink_gain[ap][ue];
            if (d_config->fading)
                d_fading.fill(channel, d_antennas, gain);
            else
                std::generate_n(channel, d_antennas, [&] {
                    return gr_complex(std::polar(std::sqrt(gain), d_fading.angle()));
                });
        }
    }
}

const gr_complex* air::ap_channel(int low, int high) const
{
    const std::size_t pair = low * (2 * d_aps - low - 1) / 2 + high - low - 1;
    return &d_config->ap_channels[pair * d_antennas * d_antennas];
}

int air::prepare()
{
    if (d_used == d_drawn) {
        d_drawn = std::min(d_batch, d_plan->slot_samples - d_sample);
        d_used = 0;
        for (int ap = 0; ap < d_aps; ++ap)
            d_oscillators[ap].run(&d_phases[2 * ap * d_batch], &d_phases[(2 * ap + 1) * d_batch],
                                  d_drawn);
    }
    return d_drawn - d_used;
}

void air::propagate(const ports& samples, int count)
{
    d_senders.clear();
    for (int ap = 0; ap < d_aps; ++ap) {
        if (is_silent(samples.ap_tx[ap], count * d_antennas))
            continue;
        kernels::phasors(d_phasors.data(), tx_phases(ap), true, count);
        kernels::scale_both_ways(radiated(ap), samples.ap_tx[ap], d_phasors.data(),
                                 &d_config->tx_chains[ap * d_antennas], d_antennas, count);
        d_senders.push_back(ap);
    }
    for (int ap = 0; ap < d_aps; ++ap) {
        if (samples.ap_rx[ap])
            receive_at_ap(ap, samples, count);
    }
    if (samples.ue_rx) {
        // The channels are scaled for the uplink.
        const double power = d_config->downlink_to_uplink_power;
        d_noise.back().fill(samples.ue_rx, count * d_ues, 1 / power);
        for (const int ap : d_senders)
            kernels::add_transposed(samples.ue_rx, ue_channel(ap), radiated(ap), d_ues, d_antennas,
                                    count);
        const gr_complex amplitude = static_cast<float>(std::sqrt(power));
        kernels::scale_items(samples.ue_rx, samples.ue_rx, &amplitude, count * d_ues, 1);
    }

    d_used += count;
    d_sample = (d_sample + count) % d_plan->slot_samples;
    if (d_sample == 0 && d_config->fading)
        draw_ue_channels();
}

void air::receive_at_ap(int rx, const ports& samples, int count)
{
    gr_complex* out = samples.ap_rx[rx];
    d_noise[rx].fill(out, count * d_antennas);
    kernels::add_transform(out, ue_channel(rx), samples.ue_tx, d_ues, d_antennas, count);
    for (const int tx : d_senders) {
        if (tx < rx)
            kernels::add_transform(out, ap_channel(tx, rx), radiated(tx), d_antennas, d_antennas,
                                   count);
        else if (tx > rx)
            kernels::add_transposed(out, ap_channel(rx, tx), radiated(tx), d_antennas, d_antennas,
                                    count);
    }
    kernels::phasors(d_phasors.data(), rx_phases(rx), false, count);
    kernels::scale_both_ways(out, out, d_phasors.data(), &d_config->rx_chains[rx * d_antennas],
                             d_antennas, count);

    const bool sends = std::binary_search(d_senders.begin(), d_senders.end(), rx);
    for (int i = 0; sends && i < count; ++i) {
        if (!is_silent(samples.ap_tx[rx] + i * d_antennas, d_antennas))
            std::fill_n(out + i * d_antennas, d_antennas, 0);
    }
}

double chain_phase(const std::vector<gr_complex>& compensation,
                   const gr_complex* tx_chains,
                   const gr_complex* rx_chains)
{
    gr_complex sum = 0;
    for (std::size_t n = 0; n < compensation.size(); ++n)
        sum += compensation[n] * tx_chains[n] * std::conj(rx_chains[n]);
    return std::arg(sum);
}

} // namespace gr::tddcal
