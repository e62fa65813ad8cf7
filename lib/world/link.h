// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/interpolator.h"
#include "core/sample_buffer.h"
#include "gaussian.h"
#include <gnuradio/tddcal/air_config.h>
#include <optional>

namespace gr::tddcal {

/*!
 * The moving multipath channel between two radios, as a filter for each pair of antennas.
 *
 * Both directions use the same taps. Those are held for as long as no path rotates by more than a
 * quarter of a degree.
 */
class link
{
public:
    //! How far beyond a moment it reads what was sent.
    static constexpr int lookahead = interpolator::reach;

    //! `config` must outlive it.
    link(const link_config& config, int antennas_a, int antennas_b);

    //! How far before a moment it reads what was sent.
    int memory() const { return d_memory; }

    //! Adds to `out` what reaches the other radio from `time` on.
    void carry(bool from_a, sample_buffer& sent, std::int64_t time, int count, gr_complex* out);

    //! Draws the factors of block fading.
    void fade(gaussian& random);

    const link_config& config;
    bool up = true;

private:
    //! The paths from `first` up to the next cluster's have one delay.
    struct cluster {
        int first, first_tap;
        interpolator shape;
    };

    void update_taps(std::int64_t hold);

    const int d_antennas_a, d_antennas_b;
    int d_memory = 0, d_tap_count = 0;
    std::int64_t d_hold_samples;
    std::optional<std::int64_t> d_hold;
    std::vector<cluster> d_clusters;
    std::vector<binary_angle> d_angles;
    std::vector<gr_complex> d_phasors, d_fading, d_gains;
    std::vector<gr_complex> d_taps; //!< [antenna of a][antenna of b][tap], the oldest sample first
    std::vector<gr_complex> d_input, d_output;
};

} // namespace gr::tddcal
