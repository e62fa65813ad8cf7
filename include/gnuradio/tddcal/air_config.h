// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstdint>
#include <vector>

namespace gr::tddcal {

//! A recorded phase, interpolated linearly and held beyond its ends.
struct phase_trace {
    std::vector<double> time;  //!< samples from the start, increasing
    std::vector<double> phase; //!< unwrapped, rad
};

//! The truth of a simulation, which no AP knows. Python draws it from the scenario.
struct air_config {
    std::uint64_t seed = 0;
    //! For each pair a < b in order, the antennas x antennas channel from a to b. Entry [m][n]
    //! joins antenna m of a and antenna n of b.
    std::vector<gr_complex> ap_channels;
    std::vector<gr_complex> tx_chains, rx_chains; //!< [AP][antenna], the gains of the radios
    std::vector<double> frequency_offsets;        //!< [AP], rad/sample
    double downlink_to_uplink_power = 1;          //!< an AP's power over a UE's
    bool fading = true;   //!< Rayleigh, drawn for each slot; otherwise still and of even magnitude
    bool aligned = false; //!< the oscillators start at phase 0, not at random
    phase_trace trace;    //!< if not empty, the last AP follows it and the others stand still
};

} // namespace gr::tddcal
