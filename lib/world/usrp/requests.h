// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "protocol.h"
#include "world/radio/virtual_radio.h"

namespace gr::tddcal {

//! Does what a driver asks of a radio's controls, and returns the reply. Throws if it is malformed.
protocol::header control(virtual_radio& radio, protocol::header request);

} // namespace gr::tddcal
