// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <stdexcept>

namespace gr::tddcal {
namespace {

// The oscillators take the streams from 0 up.
constexpr std::uint32_t fading_stream = 0xffffffff, noise_stream = 0xfffffffe;

//! Passes an AP's antennas through their chains and its oscillator.
void convert(
    gr_complex* out, const gr_complex* in, const gr_complex* chains, double phase, int count)
{
    const gr_complex phasor = std::polar(1.0f, static_cast<float>(wrap(phase)));
    for (int n = 0; n < count; ++n)
        out[n] = in[n] * chains[n] * phasor;
}

} // namespace

air::air(plan::sptr plan, std::shared_ptr<const air_config> config)
    : d_plan(std::move(plan)), d_config(std::move(config)), d_aps(d_plan->aps()),
      d_antennas(d_plan->antennas), d_ues(d_plan->ues),
      d_downlink_scale(static_cast<float>(std::sqrt(d_config->downlink_to_uplink_power))),
      d_oscillators(make_oscillators(d_plan->network, *d_config)),
      d_fading(d_config->seed, fading_stream), d_noise(d_config->seed, noise_stream),
      d_ue_channels(d_aps * d_ues * d_antennas), d_radiated(d_aps * d_antennas)
{
    const std::size_t pairs = d_aps * (d_aps - 1) / 2;
    if (d_config->ap_channels.size() != pairs * d_antennas * d_antennas ||
        d_config->tx_chains.size() != d_radiated.size() ||
        d_config->rx_chains.size() != d_radiated.size())
        throw std::invalid_argument("the air and the plan have different numbers of antennas");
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

void air::propagate(const ports& sample)
{
    d_senders.clear();
    for (int ap = 0; ap < d_aps; ++ap) {
        if (sample.ap_tx[ap]) {
            convert(&d_radiated[ap * d_antennas], sample.ap_tx[ap],
                    &d_config->tx_chains[ap * d_antennas], -d_oscillators[ap].tx_phase(),
                    d_antennas);
            d_senders.push_back(ap);
        }
    }
    for (int ap = 0; ap < d_aps; ++ap) {
        if (sample.ap_rx[ap])
            receive_at_ap(ap, sample);
    }
    if (sample.ue_rx) {
        d_noise.fill(sample.ue_rx, d_ues);
        for (const int ap : d_senders)
            kernels::add_dots(sample.ue_rx, ue_channel(ap), &d_radiated[ap * d_antennas],
                              d_downlink_scale, d_ues, d_antennas);
    }
}

void air::receive_at_ap(int rx, const ports& sample)
{
    gr_complex* out = sample.ap_rx[rx];
    if (sample.ap_tx[rx]) {
        std::fill_n(out, d_antennas, 0);
        return;
    }
    d_noise.fill(out, d_antennas);
    if (sample.ue_tx)
        kernels::add_rows(out, ue_channel(rx), sample.ue_tx, d_ues, d_antennas);
    for (const int tx : d_senders) {
        const gr_complex* radiated = &d_radiated[tx * d_antennas];
        if (tx < rx)
            kernels::add_rows(out, ap_channel(tx, rx), radiated, d_antennas, d_antennas);
        else
            kernels::add_dots(out, ap_channel(rx, tx), radiated, 1, d_antennas, d_antennas);
    }
    convert(out, out, &d_config->rx_chains[rx * d_antennas], d_oscillators[rx].rx_phase(),
            d_antennas);
}

void air::advance()
{
    for (auto& each : d_oscillators)
        each.advance();
    if (++d_sample == d_plan->slot_samples) {
        d_sample = 0;
        if (d_config->fading)
            draw_ue_channels();
    }
}

} // namespace gr::tddcal
