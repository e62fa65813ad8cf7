// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phase_filter.h"

namespace gr::tddcal {

/*!
 * Filters a large tree in overlapping parts, in time and memory that grow with its size alone.
 *
 * A measurement says little about edges more than a few hops away. So each edge is taken from a
 * filter that also sees its surroundings, and the edges are summed from the root.
 */
class clustered_filter : public phase_filter
{
public:
    static bool suits(const network_model& network);

    clustered_filter(const std::string& name, const network_model& network);

    void forget_receive_phase(int ap) override;
    std::uint64_t outliers() const override;

private:
    struct cluster {
        std::unique_ptr<phase_filter> filter;
        std::vector<link_measurement> inbox;
        const error_model* errors = nullptr;
    };

    //! An edge as one cluster numbers it.
    struct view {
        int cluster, edge;
    };

    //! The cluster that answers for the edge from an AP to its parent, and its names for them.
    struct source {
        view place;
        int ap, parent, beyond; //!< `beyond` is another neighbour of the parent, or -1
    };

    void add_cluster(const std::string& name, const std::vector<int>& core);

    void absorb(std::vector<link_measurement>& measurements, double pilot_time) override;
    error_model& extrapolate(instant when) override;
    bool trusts(int edge_index) const override;

    std::vector<cluster> d_clusters;
    std::vector<std::vector<view>> d_views; //!< [edge]
    std::vector<source> d_sources;          //!< [AP]
    tree_errors d_errors;
};

} // namespace gr::tddcal
