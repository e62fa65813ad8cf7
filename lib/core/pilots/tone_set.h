// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"

namespace gr::tddcal {

//! The tones of a periodic sequence, and the transforms between them and time.
class tone_set
{
public:
    //! Those that carry power in one period of a sequence, from the lowest frequency up.
    tone_set(const gr_complex* sequence, int period);

    int period() const { return d_period; }
    int size() const { return static_cast<int>(d_frequencies.size()); }
    //! In rad/sample.
    const std::vector<double>& frequencies() const { return d_frequencies; }

    //! Each tone's complex amplitude in each of some periods, and the inverse.
    void analyse(gr_complex* tones, const gr_complex* samples, int periods) const;
    void synthesise(gr_complex* samples, const gr_complex* tones) const;

    struct delay_match {
        double delay;             //!< samples
        std::complex<double> sum; //!< of the tones, once that delay is taken out
    };
    //! The delay, within half a period, that brings the tones most nearly into phase.
    delay_match match_delay(const gr_complex* tones) const;
    //! Takes a delay out of the tones.
    void advance(gr_complex* out, const gr_complex* tones, double delay) const;

private:
    //! So many samples of one period; valid until this thread's next transform.
    const gr_complex* in_time(const gr_complex* tones, int count) const;

    int d_period;
    std::vector<double> d_frequencies;
    std::vector<int> d_bins; //!< negative below the carrier
};

} // namespace gr::tddcal
