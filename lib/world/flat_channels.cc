// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels.h"
#include "core/zeros.h"
#include "gaussian.h"
#include <set>
#include <stdexcept>

namespace gr::tddcal {
namespace {

class flat_channels : public channels
{
public:
    flat_channels(network_size size, const air_config& config)
        : d_size(size), d_config(config), d_fading(config.seed, fading_stream),
          d_drawn(size.aps * size.ues * size.antennas)
    {
        const std::size_t pairs = size.aps * (size.aps - 1) / 2;
        if (config.ap_channels.size() != pairs * size.antennas * size.antennas ||
            config.uplink_gain.size() != std::size_t(size.aps) * size.ues)
            throw std::invalid_argument("the air and the plan have different numbers of antennas");
        draw_ue_channels();
    }

    int lag() const override { return 0; }

    void begin_slot() override
    {
        if (d_config.fading)
            draw_ue_channels();
    }

    void set_link(int a, int b, bool up) override
    {
        if (up)
            d_blocked.erase(std::minmax(a, b));
        else
            d_blocked.insert(std::minmax(a, b));
        block_ue_channels();
    }

    void carry(const air_ports& antennas, int count) override
    {
        const int width = d_size.antennas, ues = d_size.ues;
        d_senders.clear();
        for (int ap = 0; ap < d_size.aps; ++ap) {
            if (antennas.tx[ap])
                d_senders.push_back(ap);
        }
        const gr_complex* from_ues = gather_ues(antennas, count);
        for (int rx = 0; rx < d_size.aps; ++rx) {
            gr_complex* out = antennas.rx[rx];
            if (!out)
                continue;
            if (from_ues)
                kernels::add_transform(out, ue_channel(rx), from_ues, ues, width, count);
            for (const int tx : d_senders) {
                if (tx == rx || d_blocked.count(std::minmax(tx, rx)))
                    continue;
                (tx < rx ? kernels::add_transform : kernels::add_transposed)(
                    out, ap_channel(tx, rx), antennas.tx[tx], width, width, count);
            }
        }
        if (std::count(antennas.rx.begin() + d_size.aps, antennas.rx.end(), nullptr) == ues)
            return;
        assign_zeros(d_of_ues, count * ues);
        for (const int tx : d_senders)
            kernels::add_transposed(d_of_ues.data(), ue_channel(tx), antennas.tx[tx], ues, width,
                                    count);
        for (int ue = 0; ue < ues; ++ue) {
            gr_complex* out = antennas.rx[d_size.aps + ue];
            for (int i = 0; out && i < count; ++i)
                out[i] += d_of_ues[i * ues + ue];
        }
    }

private:
    //! What the UEs send, as vectors; null if all are silent.
    const gr_complex* gather_ues(const air_ports& antennas, int count)
    {
        if (std::count(antennas.tx.begin() + d_size.aps, antennas.tx.end(), nullptr) == d_size.ues)
            return nullptr;
        assign_zeros(d_of_ues, count * d_size.ues);
        for (int ue = 0; ue < d_size.ues; ++ue) {
            const gr_complex* sent = antennas.tx[d_size.aps + ue];
            for (int i = 0; sent && i < count; ++i)
                d_of_ues[i * d_size.ues + ue] = sent[i];
        }
        return d_of_ues.data();
    }

    void draw_ue_channels()
    {
        gr_complex* channel = d_drawn.data();
        for (const double gain : d_config.uplink_gain) {
            if (d_config.fading)
                d_fading.fill(channel, d_size.antennas, gain);
            else
                std::generate_n(channel, d_size.antennas, [&] {
                    return gr_complex(std::polar(std::sqrt(gain), d_fading.angle()));
                });
            channel += d_size.antennas;
        }
        block_ue_channels();
    }

    void block_ue_channels()
    {
        if (d_blocked.empty())
            return;
        d_open = d_drawn;
        for (const auto& [ap, other] : d_blocked) {
            if (ap < d_size.aps && other >= d_size.aps)
                std::fill_n(&d_open[(ap * d_size.ues + other - d_size.aps) * d_size.antennas],
                            d_size.antennas, 0);
        }
    }

    const gr_complex* ue_channel(int ap) const
    {
        return &(d_blocked.empty() ? d_drawn : d_open)[ap * d_size.ues * d_size.antennas];
    }

    const gr_complex* ap_channel(int a, int b) const
    {
        const auto [low, high] = std::minmax(a, b);
        const std::size_t pair = low * (2 * d_size.aps - low - 1) / 2 + high - low - 1;
        return &d_config.ap_channels[pair * d_size.antennas * d_size.antennas];
    }

    const network_size d_size;
    const air_config& d_config;
    gaussian d_fading;
    kernels::aligned<gr_complex> d_drawn, d_open; //!< [AP][UE][antenna]
    kernels::aligned<gr_complex> d_of_ues;        //!< [sample][UE]
    std::set<edge> d_blocked;
    std::vector<int> d_senders;
};

} // namespace

std::unique_ptr<channels> make_flat_channels(network_size size, const air_config& config)
{
    return std::make_unique<flat_channels>(size, config);
}

} // namespace gr::tddcal
