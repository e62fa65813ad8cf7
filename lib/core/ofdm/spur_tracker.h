// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"

#include "core/kernels.h"

namespace gr::tddcal {

/*!
 * The steady tones that one antenna hears, a receiver's DC offset among them.
 *
 * It finds them in the spectra of quiet blocks of samples. Then a Kalman filter for each follows
 * its amplitude, phase and frequency in what is left of any block after the tones' subtraction.
 */
class spur_tracker
{
public:
    //! No block is longer than `fft_size`.
    spur_tracker(int fft_size, double sample_rate);

    bool empty() const { return d_spurs.empty(); }

    //! The sum of the tones in the next block, which must not start before the last one.
    const gr_complex* predict(std::int64_t time, int count);

    //! `left` is that block as it was heard, less the prediction.
    void follow(const gr_complex* left, int count);

    //! Looks for further tones in what is left of a block in which the network is silent.
    void search(const gr_complex* left, int count);

private:
    struct spur {
        std::complex<double> amplitude; //!< at `d_time`
        double frequency;               //!< rad/sample
        //! The covariance of the amplitude's error, against the amplitude, and the frequency's.
        double spread, shared, drift;
        kernels::aligned<gr_complex> tone{}; //!< of size 1 and phase 0 at the block's middle
    };

    void move(spur& each, double samples) const;
    void add_peaks(const gr_complex* left, int count);

    int d_size;
    double d_sample_rate;
    fft d_fft;
    double d_time = 0; //!< the middle of the last block
    std::vector<spur> d_spurs;
    kernels::aligned<gr_complex> d_sum;
    std::vector<float> d_window, d_least; //!< each bin's least power in the last few spectra
    int d_looks = 0;
};

} // namespace gr::tddcal
