// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_radio.h"
#include "world/air.h"

namespace gr::tddcal {

//! Radios and the air between them, moved through true time.
class medium
{
public:
    //! `history` is how many samples of its past an AP can be asked about: for its phases, and with
    //! `keeps_radiated` for what it sent.
    medium(network_size size,
           int slot_samples,
           double sample_rate,
           std::shared_ptr<const air_config> config,
           int history,
           bool keeps_radiated = true);

    //! Moves on by some samples.
    void run(int samples);
    //! The same, for as many of them as it takes in one step, which it returns.
    int step(int most);
    //! From now on every radio hears only this, which costs far less than an air.
    void replay(std::vector<gr_complex> recording);
    std::int64_t now() const { return d_now; }

    const network_size size;
    const std::shared_ptr<const air_config> config;
    tddcal::air air;
    std::deque<virtual_radio> radios; //!< the APs, then the UEs

private:
    const int d_longest_step;
    std::int64_t d_now = 0;
    std::vector<gr_complex> d_recording;
    std::int64_t d_recording_start = 0;
    air_ports d_ports;
    std::vector<kernels::aligned<gr_complex>> d_received; //!< [radio]
};

} // namespace gr::tddcal
