// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_control.h"

#include "power_control.h"
#include "symbol_code.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

constexpr double lowest_sinr_db = -10, sinr_step_db = 0.25;
constexpr int heard_flag = 0x80, request_flag = 0x40;

} // namespace

bytes link_control::packed() const
{
    bytes to;
    append(to, session, 2);
    append(to, mcs | uplink_mcs << 4, 1);
    append(to, blocks | (heard ? heard_flag : 0) | (scheduling_request ? request_flag : 0), 1);
    append(to, oldest, 2);
    append(to, slot, 2);
    append(to, arrived, 3);
    append(to, std::lround(std::clamp((sinr_db - lowest_sinr_db) / sinr_step_db, 0.0, 255.0)), 1);
    append(to, erased, 1);
    append(to, backoff_db, 1);
    append(to, served, 1);
    return to;
}

std::optional<link_control> link_control::parse(const bytes& from)
{
    if (from.size() < size)
        return std::nullopt;
    link_control found;
    found.session = static_cast<std::uint16_t>(number_at(from, 0, 2));
    found.mcs = from[2] & 15;
    found.uplink_mcs = from[2] >> 4;
    found.blocks = from[3] & ~(heard_flag | request_flag);
    found.scheduling_request = from[3] & request_flag;
    found.heard = from[3] & heard_flag;
    found.oldest = static_cast<std::uint16_t>(number_at(from, 4, 2));
    found.slot = static_cast<std::uint16_t>(number_at(from, 6, 2));
    found.arrived = number_at(from, 8, 3);
    found.sinr_db = lowest_sinr_db + sinr_step_db * from[11];
    found.erased = from[12];
    found.backoff_db = from[13];
    found.served = from[14];
    const int known = static_cast<int>(mcs_table().size());
    if (std::max(found.mcs, found.uplink_mcs) >= known ||
        std::max(found.blocks, found.erased) > most_blocks ||
        found.backoff_db > power_control::most_backoff_db)
        return std::nullopt;
    return found;
}

} // namespace gr::tddcal
