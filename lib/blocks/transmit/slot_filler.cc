// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_filler.h"

namespace gr::tddcal {

slot_filler::step slot_filler::fill(const slot_cursor& at,
                                    const gr_complex* data,
                                    int available,
                                    bool padding,
                                    gr_complex* out,
                                    int room) const
{
    const slot_plan& slot = at.periods();
    period_part part(d_ap ? slot.of(*d_ap) : slot.network, at, room);
    const period_part network(slot.network, at, part.items);
    const bool is_data = network.kind() == d_data_kind && !padding;
    part.items = is_data ? std::min(network.items, available) : network.items;
    if (is_data && part.kind() == d_data_kind) {
        std::copy_n(data, part.items * width, out);
    } else {
        std::fill_n(out, part.items * width, 0);
        write_pilots(at.plan(), part, out);
    }
    return { part, is_data ? part.items : 0 };
}

void slot_filler::write_pilots(const plan& now, const period_part& part, gr_complex* out) const
{
    for (int i = 0; d_ap && part.kind() == period_kind::demod_pilot && i < part.items; ++i)
        std::fill_n(out + i * width, width, now.demod_sequence[part.offset + i]);
    for (int i = 0; !d_ap && part.kind() == period_kind::uplink_pilot && i < part.items; ++i) {
        const int sample = part.offset + i, repeats = now.uplink_pilot_repeats;
        if (const int ue = sample / repeats; ue < width)
            out[i * width + ue] = now.uplink_pilot_amplitude * now.uplink_symbol(sample % repeats);
    }
}

} // namespace gr::tddcal
