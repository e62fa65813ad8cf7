// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"
#include "symbol_transform.h"

namespace gr::tddcal {

//! The usual level of some noise, which a burst does not raise but a lasting change does.
class noise_floor
{
public:
    //! While the noise stays raised, the floor grows by this factor with each level.
    explicit noise_floor(double growth) : d_growth(growth) {}

    //! Takes the next level, and tells whether it is far above the usual.
    bool is_raised(double level)
    {
        if (!std::isnormal(level))
            return false;
        const bool raised = d_usual > 0 && level > far * d_usual;
        if (raised)
            d_usual *= d_growth;
        else if (d_usual == 0 || level * far < d_usual)
            d_usual = level;
        else
            d_usual += (level - d_usual) / memory;
        return raised;
    }

private:
    static constexpr double far = 4, memory = 16;

    double d_growth, d_usual = 0;
};

/*!
 * Recognises the symbols that another system's burst has erased at one antenna.
 *
 * It goes by the idle bins on both sides of the subcarriers, so it needs to know nothing of the
 * data. A burst that is narrower than the band, or only beside it, is not recognised.
 */
class burst_detector
{
public:
    //! For the symbol that `transform` has just demodulated into `elements`.
    bool erases(const symbol_transform& transform, const gr_complex* elements, int subcarriers)
    {
        const double beside = transform.power_beside_band();
        if (!d_floor.is_raised(beside))
            return false;
        const double inside = energy(elements, subcarriers) / subcarriers;
        return beside > erasure_threshold * inside && beside < 2 * inside;
    }

private:
    //! Of all the power on a subcarrier. The SINR is then under 5 dB.
    static constexpr double erasure_threshold = 0.25;

    noise_floor d_floor{ 1.01 }; // 6 dB in a burst of 5 ms
};

} // namespace gr::tddcal
