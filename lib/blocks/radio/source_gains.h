// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/gain/gain_rule.h"

#include <gnuradio/tddcal/api.h>

#include <optional>
#include <string>

//! What this process knows of its radios' receive gains, by the alias of each one's source block.
//! So an aligner finds out from the connection of its port `command` alone.
namespace gr::tddcal::source_gains {

TDDCAL_API void note(const std::string& alias, gain_range range);
std::optional<gain_range> of(const std::string& alias);

} // namespace gr::tddcal::source_gains
