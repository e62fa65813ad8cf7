// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "socket.h"
#include "world/radio/virtual_radio.h"

namespace gr::tddcal {

protocol::facts
facts_of(const virtual_radio& radio, double sample_rate, double carrier, double speed);

//! Throws if it is malformed.
protocol::header checked(protocol::header request);

//! Passes a radio's events on, if the host has room for them. False if none went. Unless it is
//! `urgent`, acknowledgements gather for a while, since each would wake a thread.
bool send_events(virtual_radio& radio, double sample_rate, bool urgent, const loopback_socket& to);

//! Does what a driver asks of a radio's controls, and returns the reply. Throws if it is malformed.
protocol::header control(virtual_radio& radio, protocol::header request);

} // namespace gr::tddcal
