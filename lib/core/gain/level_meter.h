// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <optional>
#include <vector>

namespace gr::tddcal {

//! What a receiver's converter gave over some time, against its full scale.
struct levels {
    float peak = 0;    //!< the largest I or Q
    float loudest = 0; //!< the mean power of the strongest block of samples, less its DC
    //! The same of the weakest; none if all were zeros, as in a gap.
    std::optional<float> floor{};
};

//! Measures `levels` in blocks that are short enough to fit into a guard or a pilot.
class level_meter
{
public:
    level_meter(int antennas, float full_scale)
        : d_antennas(antennas), d_full_scale(full_scale), d_sums(antennas)
    {
    }

    //! Unless the radio `listens`, its own burst may leak in, and the items count only for the
    //! floor.
    void take(const gr_complex* items, int count, bool listens);

    //! Since the last call.
    levels read();

private:
    void begin_block();
    void end_block();

    const int d_antennas;
    const float d_full_scale;
    // Of the present block:
    int d_items = 0;
    bool d_listens = true; //!< throughout
    float d_energy = 0;
    std::vector<gr_complex> d_sums; //!< [antenna]

    levels d_levels;
};

} // namespace gr::tddcal
