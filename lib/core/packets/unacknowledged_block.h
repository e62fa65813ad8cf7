// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "block_modem.h"
#include "mcs.h"
#include "segments.h"

#include <stdexcept>

namespace gr::tddcal {

//! The transport block of a stream that nobody acknowledges: a few whole symbols.
struct unacknowledged_block {
    //! Throws std::invalid_argument for an unknown name, or if a symbol holds nothing.
    unacknowledged_block(const std::string& modulation, int subcarriers)
        : mcs(mcs_table()[mcs_index(modulation)]),
          place{ 0, symbols(subcarriers) * subcarriers, mcs.bits },
          format(mcs.format_of(place.elements))
    {
    }

    mcs_entry mcs;
    allocation place;
    transport_format format;

private:
    int symbols(int subcarriers) const
    {
        const auto symbol_bytes = static_cast<std::size_t>(subcarriers * mcs.efficiency() / 8);
        if (symbol_bytes == 0)
            throw std::invalid_argument("plan: a symbol has too few subcarriers for packets");
        return static_cast<int>(unacknowledged_block_symbols(symbol_bytes));
    }
};

} // namespace gr::tddcal
