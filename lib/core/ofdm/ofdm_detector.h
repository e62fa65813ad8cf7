// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/sample_buffer.h"

#include <gnuradio/tddcal/ofdm_plan.h>

namespace gr::tddcal {

/*!
 * Tells whether OFDM symbols of a plan's length are on the air, whatever their times and contents.
 *
 * Their cyclic prefixes make the samples correlate at a lag of one FFT. A tone or a periodic pilot
 * correlates as well at a lag that is an eighth longer.
 */
class ofdm_detector
{
public:
    explicit ofdm_detector(const plan& plan)
        : d_lag(plan.ofdm->fft_size), d_span(std::int64_t(judged_slots) * plan.slot_samples)
    {
    }

    //! Takes the newest `count` of the samples.
    void take(sample_buffer& samples, int count);

    //! It takes two spans in a row, by when a UE has found a downlink that is its own.
    bool hears_symbols() const { return d_verdicts >= 2; }

private:
    static constexpr int judged_slots = 32;
    static constexpr double sigmas = 4;

    struct sums {
        std::complex<double> product, other;
        double variance = 0;
        std::int64_t samples = 0;
    };

    const int d_lag;
    const std::int64_t d_span;
    sums d_sums;
    std::int64_t d_verdicts = 0;
};

} // namespace gr::tddcal
