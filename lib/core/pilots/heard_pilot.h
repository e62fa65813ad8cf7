// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/tracking/measurement.h"
#include <gnuradio/gr_complex.h>
#include <vector>

namespace gr::tddcal {

//! A pilot as one AP heard it. Phase and delay are those of its strongest path.
struct heard_pilot : measurement {
    //! Of a periodic pilot: the gain at each of its tones, at `time`.
    std::vector<gr_complex> response{};
    double noise = 0; //!< the variance of each of those
    //! Part of it was covered, or was not this pilot at all.
    bool spoilt = false;
    //! It was found beyond its margins or spoilt, and only `tx`, `rx` and `delay` hold.
    bool mistimed = false;

    //! Whether it has none, or one whose sizes a tracker can work with.
    bool has_sound_response() const
    {
        float energy = 0;
        for (const gr_complex value : response)
            energy += std::norm(value);
        return response.empty() ||
               (std::isnormal(energy) && noise > 1e-12 * energy && noise < energy);
    }
};

} // namespace gr::tddcal
