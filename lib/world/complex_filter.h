// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>

namespace gr::tddcal {

//! out[i] += sum over t of taps[t] * in[i + t], the same wherever a stream is cut.
void add_filtered(
    gr_complex* out, const gr_complex* in, const gr_complex* taps, int tap_count, int count);

//! One antenna's samples out of vectors of `width`.
inline void pick_antenna(gr_complex* out, const gr_complex* in, int width, int count)
{
    if (width == 1)
        std::copy_n(in, count, out);
    for (int i = 0; width > 1 && i < count; ++i)
        out[i] = in[i * width];
}

} // namespace gr::tddcal
