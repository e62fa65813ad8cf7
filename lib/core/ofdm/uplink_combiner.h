// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel_history.h"
#include "joint_weights.h"

namespace gr::tddcal {

//! Joint MMSE combining of one slot's uplink: each UE's elements, from what all APs heard.
class uplink_combiner
{
public:
    struct hearing_ap {
        int ap;
        const sounded_channels* sounded;
        const gr_complex* grid; //!< [symbol][antenna][subcarrier]; zeros where a burst erased it
    };

    explicit uplink_combiner(const plan& plan);

    /*!
     * Writes [symbol][subcarrier] at gain 1 for each of `ues`.
     *
     * A symbol that some APs have lost is combined from the others, or is zeros if they are too
     * few.
     */
    void combine(std::int64_t slot,
                 const std::vector<hearing_ap>& aps,
                 const std::vector<int>& ues,
                 int symbols,
                 const std::vector<gr_complex*>& out);

    //! [subcarrier] of the k-th of those UEs, in the symbols that all APs heard.
    const float* sinr(int k) const { return &d_all.sinr[k * d_band]; }

private:
    struct combiners {
        std::vector<int> members; //!< places among the hearing APs
        band_matrix weights;
        std::vector<float> sinr;
    };

    void weigh(combiners& some);
    void combine_symbol(const combiners& some,
                        const std::vector<hearing_ap>& aps,
                        int k,
                        int symbol,
                        gr_complex* grid) const;
    bool is_of_use(const combiners& some, int k) const;

    const int d_aps, d_antennas, d_band;
    channel_history d_history;
    regularized_inverse d_inverse;
    band_matrix d_channels, d_chosen;
    std::vector<float> d_noise; //!< of each hearing AP, with the errors of its channels
    combiners d_all, d_some;
};

} // namespace gr::tddcal
