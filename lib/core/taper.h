// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "angles.h"

#include <gnuradio/gr_complex.h>

#include <vector>

namespace gr::tddcal {

//! Raised-cosine edges, which keep a signal's starts, ends and joints out of the next channel.
class taper
{
public:
    explicit taper(int length)
    {
        for (int i = 0; i < length; ++i)
            d_rise.push_back(static_cast<float>(square(std::sin(pi / 2 * (i + 0.5) / length))));
    }

    int length() const { return static_cast<int>(d_rise.size()); }

    void fade_in(gr_complex* first, int stride = 1) const
    {
        for (int i = 0; i < length(); ++i)
            first[i * stride] *= d_rise[i];
    }

    //! `end` is just after the last sample.
    void fade_out(gr_complex* end, int stride = 1) const { fade_in(end - stride, -stride); }

    //! Goes from one signal, times a factor, to another. `out` may be either.
    void cross(gr_complex* out,
               const gr_complex* from,
               const gr_complex* to,
               gr_complex factor = 1,
               int stride = 1) const
    {
        for (int i = 0; i < length(); ++i)
            out[i * stride] =
                (1 - d_rise[i]) * factor * from[i * stride] + d_rise[i] * to[i * stride];
    }

private:
    std::vector<float> d_rise;
};

} // namespace gr::tddcal
