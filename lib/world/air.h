// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channels.h"
#include "oscillator.h"
#include "other_systems.h"

namespace gr::tddcal {

/*!
 * Propagation between APs and UEs, through their chains and oscillators, in true time.
 *
 * Powers are against full power when sent, and against the noise when received. The result does
 * not depend on how the samples are divided between calls.
 */
class air
{
public:
    //! Without `noisy`, the noise is left to the radios.
    air(network_size size, int slot_samples, std::shared_ptr<const air_config> config, bool noisy);

    //! How many samples what propagate() gives trails what it takes.
    int lag() const { return d_lag; }

    //! Draws ahead if it must, and returns how many samples propagate() can take.
    int prepare();

    //! The phases at the prepared samples, and at lag() samples before. A UE that has no
    //! oscillator has none.
    const binary_angle* tx_phases(int radio) const { return &d_phases[row(2 * radio) + d_used]; }
    const binary_angle* rx_phases(int radio) const
    {
        return &d_phases[row(2 * radio + 1) + d_used];
    }

    void propagate(const air_ports& samples, int count);

    //! The APs', then the UEs' if they have any.
    std::vector<oscillator>& oscillators() { return d_oscillators; }
    channels& links() { return *d_channels; }

    //! The phase that an AP's chains add to its downlink, once they are compensated.
    double chain_phase(int ap, const std::vector<gr_complex>& compensation) const;

private:
    std::size_t row(int index) const { return std::size_t(index) * (d_lag + d_batch) + d_lag; }
    const gr_complex* radiate(int ap, const gr_complex* samples, int count);
    const gr_complex* radiate_ues(const gr_complex* samples, int count);
    void rotate_ues(gr_complex* out, const gr_complex* in, bool sending, int count);

    const network_size d_size;
    const std::shared_ptr<const air_config> d_config;
    const std::unique_ptr<channels> d_channels;
    const int d_slot_samples, d_batch, d_lag;

    std::vector<oscillator> d_oscillators;
    std::vector<gaussian> d_noise; //!< each AP's, then the UEs'
    other_systems d_others;

    std::int64_t d_now = 0;
    int d_sample = 0;            //!< of the slot
    int d_drawn = 0, d_used = 0; //!< of the batch
    std::vector<binary_angle> d_phases;
    air_ports d_antennas;
    kernels::aligned<gr_complex> d_phasors, d_radiated, d_from_ues;
};

} // namespace gr::tddcal
