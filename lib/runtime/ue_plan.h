// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/ofdm_plan.h>

#include <algorithm>

namespace gr::tddcal {

//! The plan that a wideband UE follows: the network's, without the APs' schedule. No change of the
//! network's plan reaches it.
inline plan::sptr ue_plan(const plan& network)
{
    const auto own = std::make_shared<plan>(network);
    own->timeline = plan::make_timeline();
    own->frame = network.ofdm->ue_frame;
    own->soundings = network.ofdm->ue_soundings;
    own->sounding_period = network.ofdm->ue_sounding_period;
    own->network.frame_slots = static_cast<int>(own->frame.size());
    own->network.edges = own->network.spare_edges = {};
    return own;
}

//! Whether the UEs' symbols are where they expect them. They are not while the APs start up by
//! sounding each other.
inline bool keeps_ue_frame(const plan& network)
{
    const std::vector<slot_plan>& expected = network.ofdm->ue_frame;
    const auto same = [](const period& a, const period& b) {
        return a.kind == b.kind && a.length == b.length;
    };
    for (std::size_t i = 0; i < network.frame.size(); ++i) {
        const layout &a = network.frame[i].network, &b = expected[i % expected.size()].network;
        if (!std::equal(a.begin(), a.end(), b.begin(), b.end(), same))
            return false;
    }
    return network.frame.size() % expected.size() == 0 &&
           network.sounding_period == network.ofdm->ue_sounding_period;
}

} // namespace gr::tddcal
