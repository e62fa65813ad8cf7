// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "angles.h"
#include "kernels.h"

#include <algorithm>
#include <array>

namespace gr::tddcal {

//! Reads a signal between its samples, by a windowed sinc. Its taps are real: it shifts no phase.
class interpolator
{
public:
    //! How many samples it reads on either side.
    static constexpr int reach = 8;

    //! `fraction` is in [0, 1).
    explicit interpolator(double fraction) : d_whole(fraction == 0)
    {
        if (d_whole) {
            d_taps[reach - 1] = 1;
            return;
        }
        const double sine = std::sin(pi * fraction) / pi;
        double sum = 0;
        for (int tap = 0; tap < 2 * reach; ++tap) {
            const int index = tap - reach + 1;
            const double distance = fraction - index;
            const double window = square(1 - square(distance / (reach + 1)));
            sum += d_taps[tap] = static_cast<float>((index % 2 ? -sine : sine) / distance * window);
        }
        for (float& tap : d_taps)
            tap /= static_cast<float>(sum);
    }

    //! out[i] = in[i + fraction], for items of `width` samples.
    void apply(gr_complex* out, const gr_complex* in, int width, int items) const
    {
        if (d_whole)
            std::copy_n(in, width * items, out);
        else
            kernels::filter(out, in - (reach - 1) * width, d_taps.data(), 2 * reach, width,
                            width * items);
    }

    //! Tap t weighs in[i + t - reach + 1].
    const std::array<float, 2 * reach>& taps() const { return d_taps; }

private:
    bool d_whole;
    std::array<float, 2 * reach> d_taps{};
};

} // namespace gr::tddcal
