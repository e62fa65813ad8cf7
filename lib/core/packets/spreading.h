// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <numeric>

namespace gr::tddcal {

//! A step that visits all of so many places. As it is their golden section, it leaves neighbours in
//! a code far apart, both within a symbol and among the symbols.
inline int spreading_step(int places, int symbol_places)
{
    constexpr double golden_section = 0.382;
    const double symbols = std::floor(golden_section * places / symbol_places);
    int step = static_cast<int>((symbols + golden_section) * symbol_places);
    while (std::gcd(step, places) != 1)
        ++step;
    return step;
}

} // namespace gr::tddcal
