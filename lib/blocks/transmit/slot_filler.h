// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/block_tools.h"

#include <optional>

namespace gr::tddcal {

//! The work of a framer or a ue_transmitter: data goes into the network's periods of one kind.
class slot_filler
{
public:
    //! For an AP's downlink, or with no `ap` for the UEs' uplink. Items have `width` samples.
    slot_filler(std::optional<int> ap, int width)
        : width(width), d_ap(ap), d_data_kind(ap ? period_kind::downlink : period_kind::uplink)
    {
    }

    struct step {
        period_part part; //!< what was written; no items, if it needs data and has none
        int taken;        //!< of the data
    };

    //! Writes up to the end of a period at most. With `padding`, zeros stand in for the data.
    step fill(const slot_cursor& at,
              const gr_complex* data,
              int available,
              bool padding,
              gr_complex* out,
              int room) const;

    bool wants_data(const slot_cursor& at) const
    {
        return period_at(at.periods().network, at.sample()).kind == d_data_kind;
    }

    const int width;

private:
    void write_pilots(const plan& now, const period_part& part, gr_complex* out) const;

    const std::optional<int> d_ap;
    const period_kind d_data_kind;
};

} // namespace gr::tddcal
