// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tddcal/plan.h>

namespace gr::tddcal {

/*!
 * Who measures on whom, with a spanning tree of the earliest edges, rooted at AP 0.
 *
 * Edge e has two one-way links: 2e from its lower AP to its higher, and 2e + 1 back.
 */
class link_graph
{
public:
    struct neighbour {
        int ap;
        int edge;
    };

    //! Throws if the edges do not connect all APs, or repeat.
    link_graph(int aps, const std::vector<edge>& edges);

    int aps() const { return static_cast<int>(d_neighbours.size()); }
    int edge_count() const { return static_cast<int>(d_edges.size()); }
    bool is_tree() const { return edge_count() == aps() - 1; }

    //! Lower AP first.
    const edge& ends(int index) const { return d_edges[index]; }
    const std::vector<neighbour>& neighbours(int ap) const { return d_neighbours[ap]; }

    //! The link's index, or -1 if there is none.
    int link(int tx, int rx) const;
    int sender(int link) const { return link % 2 ? ends(link / 2).second : ends(link / 2).first; }
    int receiver(int link) const { return sender(link ^ 1); }

    //! All APs, each after its parent.
    const std::vector<int>& order() const { return d_order; }
    //! For the root, -1 and -1.
    const neighbour& parent(int ap) const { return d_parents[ap]; }
    //! The end of an edge that is further from the root, or -1 if the tree lacks the edge.
    int child(int index) const;

    //! Marks with 1 the largest group that the usable edges connect, and returns its size.
    int largest_group(const std::vector<char>& usable, std::vector<double>& members);

    //! Whether the usable edges connect two APs.
    bool joins(const std::vector<char>& usable, const edge& aps);

private:
    void gather(const std::vector<char>& usable);

    std::vector<edge> d_edges;
    std::vector<std::vector<neighbour>> d_neighbours;
    std::vector<neighbour> d_parents;
    std::vector<int> d_order;
    std::vector<int> d_leaders, d_sizes;
};

} // namespace gr::tddcal
