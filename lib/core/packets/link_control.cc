// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_control.h"

#include "mcs.h"
#include "power_control.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

constexpr double lowest_sinr_db = -10, sinr_step_db = 0.25;

//! Calls `act` with each field and its bits, in their order on the air.
template <class Control, class Action>
void for_each_field(Control& control, long& sinr_steps, Action act)
{
    act(control.session, 16);
    act(control.mcs, 6);
    act(control.retransmitted_shares, 6);
    act(control.process, link_control::process_bits);
    act(control.blocks, 4);
    act(control.oldest, 16);
    act(control.scheduling_request, 1);
    act(control.slot, link_control::slot_bits);
    act(control.heard, 1);
    for (auto& fate : control.fates)
        act(fate, 2);
    act(control.combined, 1);
    act(control.recovered, most_blocks);
    act(sinr_steps, 8);
    act(control.uplink_mcs, 6);
    act(control.backoff_db, 6);
    act(control.served, 8);
}

} // namespace

bytes link_control::packed() const
{
    bytes to(size);
    long steps = std::lround(std::clamp((sinr_db - lowest_sinr_db) / sinr_step_db, 0.0, 255.0));
    int at = 0;
    for_each_field(*this, steps, [&](auto field, int bits) {
        for (int bit = 0; bit < bits; ++bit, ++at)
            to[at / 8] |= (static_cast<int>(field) >> bit & 1) << at % 8;
    });
    return to;
}

std::optional<link_control> link_control::parse(const bytes& from)
{
    if (from.size() < size)
        return std::nullopt;
    link_control found;
    long steps = 0;
    int at = 0;
    for_each_field(found, steps, [&](auto& field, int bits) {
        int value = 0;
        for (int bit = 0; bit < bits; ++bit, ++at)
            value |= (from[at / 8] >> at % 8 & 1) << bit;
        field = static_cast<std::decay_t<decltype(field)>>(value);
    });
    found.sinr_db = lowest_sinr_db + sinr_step_db * static_cast<double>(steps);
    const int known = static_cast<int>(mcs_table().size());
    if (std::max(found.mcs, found.uplink_mcs) >= known || found.blocks > most_blocks ||
        found.backoff_db > most_backoff_db)
        return std::nullopt;
    return found;
}

} // namespace gr::tddcal
