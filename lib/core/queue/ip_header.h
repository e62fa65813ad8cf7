// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/packets/bytes.h"

#include <optional>
#include <string>

namespace gr::tddcal {

//! An IP packet's protocol, addresses and ports. Nothing unless the header is sound and gives the
//! packet's very length, so that other data does not pass for IP.
std::optional<std::string> five_tuple(const bytes& packet);

//! Sets Congestion Experienced (RFC 3168) in a packet that has a five_tuple. False if its sender
//! does not use ECN.
bool mark_congestion(bytes& packet);

} // namespace gr::tddcal
