// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

//! The symbols of one slot that UEs send or receive, by what they are for.
struct slot_symbols {
    std::vector<ofdm_symbol> srs, uplink, dmrs, downlink;
    std::vector<ofdm_symbol> served; //!< the DM-RS and the downlink's data, in order

    slot_symbols() = default;
    slot_symbols(const ofdm_plan& ofdm, const slot_plan& slot);
};

//! Whether a slot may carry a UE's data: with `round_robin` one in every `ues`, and otherwise all.
inline bool has_round_robin_slot(const plan& plan, int ue, std::int64_t slot)
{
    return !plan.ofdm->round_robin || slot % plan.ues == ue;
}

//! The wideband part of plan::validate().
void validate_ofdm(const plan& plan);

//! Whether the blocks of one plan can follow the other's layouts.
bool same_waveform(const plan& first, const plan& second);

} // namespace gr::tddcal
