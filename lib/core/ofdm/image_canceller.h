// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "slot_symbols.h"
#include "symbol_transform.h"

namespace gr::tddcal {

/*!
 * Subtracts the IQ image that a UE's own mixer adds: a constant times the conjugate samples.
 *
 * With the UE's pilot taken out, the channel is smooth across the subcarriers, and the image is
 * not. So the constant is fitted to the second differences, whatever the channel and the data.
 */
class image_canceller
{
public:
    image_canceller(const plan& plan, int ue);

    //! The samples without the image, valid until the next call.
    const gr_complex* clean(const gr_complex* in, int items);

    //! Takes a slot, as it was before clean(), that held the UE's pilots at this frequency.
    void learn(const slot_symbols& symbols, const gr_complex* slot, double frequency);

private:
    const std::shared_ptr<const ofdm_plan> d_ofdm;
    const int d_ue;
    symbol_transform d_transform;
    std::int64_t d_slots = 0;
    std::complex<double> d_evidence;
    double d_precision = 0; //!< of the constant, which is the evidence over this
    gr_complex d_image;     //!< 0 unless it is large enough to matter, and sure
    kernels::aligned<gr_complex> d_samples, d_heard, d_mirrored;
};

} // namespace gr::tddcal
