// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "measurement.h"
#include <gnuradio/tddcal/plan.h>
#include <map>

namespace gr::tddcal {

//! Chooses a tree from a network's edges and its spare ones, by how well each is heard and
//! how quiet its APs' oscillators are.
class route_chooser
{
public:
    explicit route_chooser(const network_model& network);

    void hear(const std::vector<measurement>& measurements);

    //! Call once in each frame. Keeps the edges of `present` unless others are clearly better.
    std::vector<edge> choose(const std::vector<edge>& present);

private:
    struct direction {
        double newest, mean; //!< variances, rad^2
    };

    int d_aps;
    std::vector<edge> d_candidates;
    std::vector<double> d_drifts;           //!< [AP], rad^2 in a frame, beyond the quietest AP's
    std::map<edge, direction> d_directions; //!< by sender and receiver
};

} // namespace gr::tddcal
