// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"
#include "core/taper.h"
#include "fft.h"

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

/*!
 * Between the subcarriers of a symbol and its samples in a slot.
 *
 * The samples are rotated on the way, which is where the CFO comes out: after the inverse
 * FFT, and before the forward one. A slot's samples lie `stride` apart.
 */
class symbol_transform
{
public:
    explicit symbol_transform(const ofdm_plan& ofdm);

    //! From now on, sample t of the slot is multiplied by exp(j (phase + frequency * t)).
    void set_rotation(double phase, double frequency);

    void modulate(const ofdm_symbol& symbol,
                  const gr_complex* elements,
                  gr_complex* slot,
                  int stride = 1);

    //! Softens the edges of a slot's symbols, once all are modulated. Each fades into the start of
    //! the next one's prefix, or if none follows at once, over its own last samples.
    void soften(const std::vector<ofdm_symbol>& symbols, gr_complex* slot, int stride = 1) const;

    void demodulate(const ofdm_symbol& symbol,
                    const gr_complex* slot,
                    gr_complex* elements,
                    int stride = 1);

    //! The power in an idle bin of the symbol that was demodulated last, on the quieter side.
    double power_beside_band() const;

private:
    //! The rotation at a sample, and the FFT's scale.
    gr_complex factor_at(int sample, double symbol_phase) const;

    const int d_size, d_subcarriers, d_early;
    fft d_forward, d_inverse;
    const taper d_taper;
    double d_phase = 0, d_frequency = 0;
    kernels::aligned<gr_complex> d_ramp, d_samples;
};

} // namespace gr::tddcal
