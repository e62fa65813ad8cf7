// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "socket.h"
#include "world/radio/virtual_radio.h"

namespace gr::tddcal {

protocol::facts facts_of(const virtual_radio& radio, double sample_rate, double carrier);

//! Passes a transmitter's events on while the host has room for them. False if there was none.
bool send_events(transmitter& tx, const loopback_socket& to);

//! Does what a driver asks of a radio's controls, and returns the reply. Throws if it is malformed.
protocol::header control(virtual_radio& radio, protocol::header request);

} // namespace gr::tddcal
