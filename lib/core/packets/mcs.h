// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/ldpc/transport_format.h"

#include <string>
#include <vector>

namespace gr::tddcal {

//! A modulation and coding scheme (MCS).
struct mcs_entry {
    int bits;                   //!< coded, in an element
    int numerator, denominator; //!< of the code's rate
    double sinr_db;             //!< at which a tenth of the longest code blocks fail in white noise

    //! Such as 16qam-1/2.
    std::string name() const;

    double rate() const { return static_cast<double>(numerator) / denominator; }

    //! Bits in an element, with the CRCs.
    double efficiency() const { return bits * rate(); }

    //! At which even short blocks seldom fail.
    double safe_sinr_db() const { return sinr_db + 2; }

    //! What a transport block of so many elements carries.
    int bytes_in(int elements) const;

    //! That block's, if it carries anything.
    transport_format format_of(int elements) const { return { 8 * bytes_in(elements), rate() }; }
};

//! From the most robust to the fastest.
const std::vector<mcs_entry>& mcs_table();

//! Its place among those. Throws std::invalid_argument for an unknown name.
int mcs_index(const std::string& name);

} // namespace gr::tddcal
