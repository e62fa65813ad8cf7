// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels.h"

struct fftwf_plan_s;

namespace gr::tddcal {

//! An FFT with no scaling. All of one size and direction share a plan, since a network has
//! hundreds, and each of GNU Radio's own reads and rewrites a file.
class fft
{
public:
    enum class direction { forward, inverse };

    fft(int size, direction way);

    int size() const { return static_cast<int>(d_in.size()); }
    gr_complex* in() { return d_in.data(); }
    const gr_complex* out() const { return d_out.data(); }
    void execute();

private:
    kernels::aligned<gr_complex> d_in, d_out;
    fftwf_plan_s* d_plan;
};

} // namespace gr::tddcal
