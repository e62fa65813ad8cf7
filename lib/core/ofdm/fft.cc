// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

#include <map>

namespace gr::tddcal {
namespace {

fftwf_complex* for_fftw(kernels::aligned<gr_complex>& values)
{
    return reinterpret_cast<fftwf_complex*>(values.data());
}

} // namespace

fft::fft(int size, direction way) : d_in(size), d_out(size)
{
    static std::mutex mutex;
    static std::map<std::pair<int, direction>, fftwf_plan> plans;
    const std::lock_guard lock(mutex);
    fftwf_plan& shared = plans[{ size, way }];
    if (!shared) {
        // GNU Radio stores what FFTW has chosen, so that each run rounds alike.
        if (way == direction::forward)
            const gr::fft::fft_complex_fwd planned(size);
        else
            const gr::fft::fft_complex_rev planned(size);
        const std::lock_guard planning(gr::fft::planner::mutex());
        shared = fftwf_plan_dft_1d(size, for_fftw(d_in), for_fftw(d_out),
                                   way == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                                   FFTW_MEASURE);
    }
    d_plan = shared;
}

void fft::execute() { fftwf_execute_dft(d_plan, for_fftw(d_in), for_fftw(d_out)); }

} // namespace gr::tddcal
