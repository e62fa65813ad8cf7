// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channels.h"
#include "other_systems.h"
#include "phase_path.h"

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
    //! Without `noisy`, the noise is left to the radios. The carriers keep `history` samples more
    //! of their past than the last call of propagate() has used.
    air(network_size size,
        int slot_samples,
        std::shared_ptr<const air_config> config,
        bool noisy,
        int history = 0);

    //! How many samples what propagate() gives trails what it takes.
    int lag() const { return d_lag; }
    //! How many samples propagate() has taken, and how many it can take next.
    std::int64_t now() const { return d_now; }
    int room() const;

    void propagate(const air_ports& samples, int count);

    //! Null for a UE that has a perfect one.
    phase_path* carrier(int radio);
    channels& links() { return *d_channels; }

    //! The phase that an AP's chains add to its downlink, once they are compensated.
    double chain_phase(int ap, const std::vector<gr_complex>& compensation) const;

private:
    //! Through a radio's oscillator and chains, between its converters and its antennas.
    void mix(int radio, phase_path::side which, gr_complex* out, const gr_complex* in, int count);

    const network_size d_size;
    const std::shared_ptr<const air_config> d_config;
    const std::unique_ptr<channels> d_channels;
    const int d_slot_samples, d_batch, d_lag;

    std::vector<phase_path> d_carriers;
    std::vector<gaussian> d_noise; //!< [radio]
    other_systems d_others;

    std::int64_t d_now = 0;
    air_ports d_antennas;
    std::vector<binary_angle> d_phases;
    kernels::aligned<gr_complex> d_phasors;
    std::vector<kernels::aligned<gr_complex>> d_radiated; //!< [radio]
};

} // namespace gr::tddcal
