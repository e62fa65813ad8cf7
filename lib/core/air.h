// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator.h"

namespace gr::tddcal {

//! Narrowband propagation between APs and UEs, through the APs' oscillators, a sample at a time.
class air
{
public:
    //! Where one sample comes from and goes. A null pointer is a silent or a deaf radio.
    struct ports {
        std::vector<const gr_complex*> ap_tx; //!< [AP][antenna]
        std::vector<gr_complex*> ap_rx;       //!< [AP][antenna]
        const gr_complex* ue_tx = nullptr;    //!< [UE]
        gr_complex* ue_rx = nullptr;          //!< [UE]
    };

    air(plan::sptr plan, std::shared_ptr<const air_config> config);

    //! Carry one sample, at the oscillators' present phases.
    void propagate(const ports& sample);

    //! Move on to the next sample.
    void advance();

    std::vector<oscillator>& oscillators() { return d_oscillators; }

private:
    void draw_ue_channels();
    void receive_at_ap(int rx, const ports& sample);
    gr_complex* ue_channel(int ap) { return &d_ue_channels[ap * d_ues * d_antennas]; }
    const gr_complex* ap_channel(int low, int high) const;

    const plan::sptr d_plan;
    const std::shared_ptr<const air_config> d_config;
    const int d_aps, d_antennas, d_ues;
    const float d_downlink_scale;
    std::vector<oscillator> d_oscillators;
    gaussian d_fading, d_noise;
    int d_sample = 0;
    std::vector<gr_complex> d_ue_channels; //!< [AP][UE][antenna], for the uplink
    std::vector<int> d_senders;
    std::vector<gr_complex> d_radiated; //!< [AP][antenna]
};

} // namespace gr::tddcal
