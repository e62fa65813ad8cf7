// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Reading a Python value `from` into a struct `to` whose members have its attributes' names.

#include "bindings.h"

#include <gnuradio/tddcal/plan.h>

#define READ(member) to.member = from.attr(#member).cast<decltype(to.member)>()
#define READ_ARRAY(member)                                                                         \
    to.member = flat(from.attr(#member).cast<array<decltype(to.member)::value_type>>())
#define READ_EACH(member, read)                                                                    \
    for (const auto& each : from.attr(#member))                                                    \
    to.member.push_back(read(each))

namespace gr::tddcal {

oscillator_model read_oscillator(py::handle from);
network_model read_network(py::handle from);
slot_plan read_slot(py::handle from);
std::shared_ptr<const ofdm_plan> read_ofdm(py::handle from);

} // namespace gr::tddcal
