// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channels.h"
#include "gaussian.h"

namespace gr::tddcal {

/*!
 * What the antennas hear of others in the band: bursts and spurs.
 *
 * All hear a burst at the same time, but each as white noise of its own, so that no beam can null
 * it. The gaps between bursts are exponential. What is heard depends only on the true time.
 */
class other_systems
{
public:
    //! `config` must outlive it.
    other_systems(network_size size, const air_config& config);

    //! Adds to what the radios receive from a true time on. Times must not go back.
    void add(const air_ports& antennas, std::int64_t time, int count);

private:
    //! Where an antenna's samples go, and the amplitude of its noise there.
    struct listener {
        int antenna; //!< counted over the APs', then the UEs
        gr_complex* samples;
        int stride;
        float amplitude;
    };

    void draw_burst();
    void add_burst(const listener& to, std::int64_t time, std::int64_t from, std::int64_t until);
    void add_spur(int spur, std::int64_t time, int count);

    const network_size d_size;
    const air_config& d_config;
    gaussian d_random;
    std::int64_t d_burst_start = 0, d_burst_end = 0; //!< of the present burst, or the next
    std::vector<gr_complex> d_spur_gains;            //!< [spur][antenna]
    std::vector<listener> d_listeners;
    std::vector<binary_angle> d_angles;
    std::vector<gr_complex> d_tone;
};

} // namespace gr::tddcal
