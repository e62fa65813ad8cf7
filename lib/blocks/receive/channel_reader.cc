// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_reader.h"

#include <algorithm>

namespace gr::tddcal {

pmt::pmt_t channel_reader::take(const slot_cursor& at, const gr_complex* in, int items)
{
    const plan& now = at.plan();
    const int width = now.antennas, repeats = now.uplink_pilot_repeats;
    const int pilots_end = now.ues * repeats;
    if (at.sample() >= pilots_end)
        return nullptr;
    if (at.sample() == 0)
        d_estimate.channel.assign(now.ues * width, 0);
    const int end = std::min(at.sample() + items, pilots_end);
    for (int sample = at.sample(); sample < end; ++sample, in += width) {
        gr_complex* sum = &d_estimate.channel[sample / repeats * width];
        const gr_complex weight = std::conj(now.uplink_symbol(sample % repeats));
        for (int n = 0; n < width; ++n)
            sum[n] += weight * in[n];
    }
    if (end < pilots_end)
        return nullptr;
    weigh(now);
    d_estimate.slot = at.slot();
    d_estimate.ap = d_ap;
    return encode(d_estimate, d_writer);
}

void channel_reader::weigh(const plan& now)
{
    for (int ue = 0; ue < now.ues; ++ue) {
        const auto weight =
            static_cast<float>(now.uplink_pilot_amplitude * now.uplink_gain[d_ap][ue] /
                               (now.uplink_pilot_snr(d_ap, ue) + 1));
        gr_complex* channel = &d_estimate.channel[ue * now.antennas];
        float energy = 0;
        for (int n = 0; n < now.antennas; ++n)
            energy += std::norm(channel[n] *= weight);
        if (!std::isfinite(energy))
            std::fill_n(channel, now.antennas, 0);
    }
}

} // namespace gr::tddcal
