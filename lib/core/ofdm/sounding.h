// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "products.h"

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

double energy(const gr_complex* values, std::size_t count);

struct fit_quality {
    double noise; //!< the power on a tone that the fit does not explain
    double share; //!< of the noise on a tone, what stays in the estimate
};

//! Writes the response on all subcarriers that fits some tones.
fit_quality
apply_fit(const delay_fit& fit, const gr_complex* tones, gr_complex* response, int subcarriers);

//! What an AP made of one slot's sounding, in its receiver's units.
struct sounded_channels {
    std::vector<gr_complex> channel; //!< [UE][antenna][subcarrier]
    double noise = 0;                //!< on a subcarrier; 0 if the AP heard nothing at all
    double variance = 0;             //!< of each estimate
    double frequency = 0; //!< at which the AP's own receiver rotates what it hears, rad/sample
};

//! Writes a UE's comb into the elements of its sounding symbol, which must be zeros.
void write_srs(const ofdm_plan& ofdm, int ue, gr_complex* elements);

//! Delays a response by some samples. A whole repeat of a UE's SRS leaves its comb as it is.
void delay_response(const ofdm_plan& ofdm, int ue, double samples, gr_complex* response);

//! Writes a UE's response from the elements of its SRS symbol, for paths that are `shift` samples
//! later than they should be. The noise is that of an element.
fit_quality fit_srs(
    const ofdm_plan& ofdm, int ue, const gr_complex* elements, double shift, gr_complex* response);

//! `heard` has a row for each sounding symbol, and a column for each antenna. Each UE has a shift.
void estimate_channels(const ofdm_plan& ofdm,
                       const std::vector<double>& shifts,
                       const band_matrix& heard,
                       sounded_channels& result);

} // namespace gr::tddcal
