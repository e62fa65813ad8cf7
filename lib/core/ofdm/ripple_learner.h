// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "products.h"

#include <gnuradio/tddcal/ofdm_plan.h>

#include <map>
#include <optional>

namespace gr::tddcal {

//! What an AP's antennas heard of another's calibration pilot, each weighed as its own pilot back.
struct chain_responses {
    int tx = 0;
    double noise = 0;              //!< of their sum, on each tone
    std::vector<gr_complex> tones; //!< [antenna][tone]
};

/*!
 * Learns by how much each antenna's transmit chain differs from its receive chain, across the band.
 *
 * Were each antenna's response multiplied by that ratio, the sums at a link's two ends would be
 * equal, whatever its paths. Their common phase and delay change quickly, and are the tracker's.
 * The gain and the ripple are left, and are fitted to all links at once, by polynomials. One pilot
 * serves all of an AP's antennas, because each has its own share of the sum on each tone.
 */
class ripple_learner
{
public:
    explicit ripple_learner(const plan& plan);

    std::size_t tones() const { return d_tones.size(); }

    //! `heard` must have each of the plan's antennas and tones.
    void add(int rx, const chain_responses& heard);

    //! Ends a slot, and fits anew if it brought news.
    void close_slot();

    //! APs x antennas: transmit over receive, apart from the plan's `tx_compensation`.
    const band_matrix& ratios() const { return d_ratios; }

private:
    //! The normal equations are for the terms of the lower AP's antennas, and then the higher's.
    struct link {
        std::optional<chain_responses> ends[2]; //!< heard at the lower and the higher, until paired
        std::int64_t heard_in = 0;
        std::vector<std::complex<double>> precision, evidence;
    };

    void pair(link& each) const;
    void fit();

    const int d_antennas, d_frame_slots;
    std::vector<double> d_tones; //!< from -1 to 1 across the band
    std::map<edge, link> d_links;
    std::int64_t d_slot = 0;
    bool d_has_news = false;
    band_matrix d_ratios;
};

} // namespace gr::tddcal
