// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../block_tools.h"

namespace gr::tddcal {

struct uplink_step {
    int consumed, produced;
    bool starts_slot; //!< the first item produced is the first from its slot
};

//! The work of a deframer, for the next items that lie in one period. `room` is at least 1.
inline uplink_step take_uplink(
    int ap, const slot_cursor& at, const gr_complex* in, int items, gr_complex* out, int room)
{
    const stretch network(at.periods().network, at, items);
    if (network.kind() != period_kind::uplink)
        return { network.items, 0, false };
    const stretch own(at.periods().of(ap), at, std::min(network.items, room));
    const int values = own.items * at.plan().antennas;
    if (own.kind() == period_kind::uplink)
        std::copy_n(in, values, out);
    else
        std::fill_n(out, values, 0);
    return { own.items, own.items, network.offset == 0 };
}

} // namespace gr::tddcal
