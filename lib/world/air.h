// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator.h"

namespace gr::tddcal {

/*!
 * Narrowband propagation between APs and UEs, through the APs' oscillators.
 *
 * The result does not depend on how the samples are divided between calls.
 */
class air
{
public:
    //! Where some samples come from and go. A null pointer is a radio that does not listen.
    struct ports {
        std::vector<const gr_complex*> ap_tx; //!< [AP][sample][antenna]
        std::vector<gr_complex*> ap_rx;       //!< [AP][sample][antenna]
        const gr_complex* ue_tx = nullptr;    //!< [sample][UE]
        gr_complex* ue_rx = nullptr;          //!< [sample][UE]
    };

    air(plan::sptr plan, std::shared_ptr<const air_config> config);

    //! Draws ahead if it must, and returns how many samples propagate() can take.
    int prepare();

    //! The phases of the prepared samples.
    const binary_angle* tx_phases(int ap) const { return &d_phases[2 * ap * d_batch + d_used]; }
    const binary_angle* rx_phases(int ap) const { return tx_phases(ap) + d_batch; }

    void propagate(const ports& samples, int count);

    std::vector<oscillator>& oscillators() { return d_oscillators; }

private:
    void draw_ue_channels();
    void receive_at_ap(int rx, const ports& samples, int count);
    gr_complex* ue_channel(int ap) { return &d_ue_channels[ap * d_ues * d_antennas]; }
    gr_complex* radiated(int ap) { return &d_radiated[std::size_t(ap) * d_batch * d_antennas]; }
    const gr_complex* ap_channel(int low, int high) const;

    const plan::sptr d_plan;
    const std::shared_ptr<const air_config> d_config;
    const int d_aps, d_antennas, d_ues, d_batch;
    std::vector<oscillator> d_oscillators;
    gaussian d_fading;
    std::vector<gaussian> d_noise; //!< each AP's, then the UEs'
    int d_sample = 0;              //!< of the slot
    int d_drawn = 0, d_used = 0;   //!< of the batch
    std::vector<binary_angle> d_phases;
    kernels::aligned<gr_complex> d_ue_channels; //!< [AP][UE][antenna], for the uplink
    std::vector<int> d_senders;
    kernels::aligned<gr_complex> d_phasors, d_radiated;
};

//! The phase that an AP's chains add to its downlink, once they are compensated.
double chain_phase(const std::vector<gr_complex>& compensation,
                   const gr_complex* tx_chains,
                   const gr_complex* rx_chains);

} // namespace gr::tddcal
