// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_graph.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::tddcal {
namespace {

int leader_of(std::vector<int>& leaders, int ap)
{
    while (leaders[ap] != ap)
        ap = leaders[ap] = leaders[leaders[ap]];
    return ap;
}

//! Merges the groups of an edge's ends; false if they were one already.
bool join(std::vector<int>& leaders, const edge& ends)
{
    const int a = leader_of(leaders, ends.first), b = leader_of(leaders, ends.second);
    leaders[std::max(a, b)] = std::min(a, b);
    return a != b;
}

} // namespace

link_graph::link_graph(int aps, const std::vector<edge>& edges)
    : d_neighbours(aps), d_parents(aps, { -1, -1 }), d_order{ 0 }, d_leaders(aps), d_sizes(aps)
{
    if (aps < 1)
        throw std::invalid_argument("a network needs an AP");
    std::iota(d_leaders.begin(), d_leaders.end(), 0);
    std::vector<char> in_tree;
    for (const auto& [a, b] : edges) {
        if (std::min(a, b) < 0 || std::max(a, b) >= aps || a == b || link(a, b) >= 0)
            throw std::invalid_argument("each edge must join two APs of the network, once");
        d_neighbours[a].push_back({ b, edge_count() });
        d_neighbours[b].push_back({ a, edge_count() });
        d_edges.push_back(std::minmax(a, b));
        in_tree.push_back(join(d_leaders, d_edges.back()));
    }
    for (std::size_t next = 0; next < d_order.size(); ++next) {
        const int ap = d_order[next];
        for (const auto& [other, index] : d_neighbours[ap]) {
            if (in_tree[index] && other != d_parents[ap].ap) {
                d_parents[other] = { ap, index };
                d_order.push_back(other);
            }
        }
    }
    if (static_cast<int>(d_order.size()) != aps)
        throw std::invalid_argument("the edges do not connect all APs");
}

int link_graph::link(int tx, int rx) const
{
    if (rx >= 0 && rx < aps()) {
        for (const auto& [other, index] : d_neighbours[rx]) {
            if (other == tx)
                return 2 * index + (tx > rx);
        }
    }
    return -1;
}

int link_graph::child(int index) const
{
    const auto [a, b] = d_edges[index];
    return d_parents[a].edge == index ? a : d_parents[b].edge == index ? b : -1;
}

void link_graph::gather(const std::vector<char>& usable)
{
    std::iota(d_leaders.begin(), d_leaders.end(), 0);
    for (int index = 0; index < edge_count(); ++index) {
        if (usable[index])
            join(d_leaders, d_edges[index]);
    }
}

bool link_graph::joins(const std::vector<char>& usable, const edge& aps)
{
    gather(usable);
    return leader_of(d_leaders, aps.first) == leader_of(d_leaders, aps.second);
}

int link_graph::largest_group(const std::vector<char>& usable, std::vector<double>& members)
{
    if (std::find(usable.begin(), usable.end(), 0) == usable.end()) {
        members.assign(aps(), 1);
        return aps();
    }
    gather(usable);
    std::fill(d_sizes.begin(), d_sizes.end(), 0);
    for (int ap = 0; ap < aps(); ++ap)
        ++d_sizes[leader_of(d_leaders, ap)];
    const auto largest = std::max_element(d_sizes.begin(), d_sizes.end());
    members.resize(aps());
    for (int ap = 0; ap < aps(); ++ap)
        members[ap] = leader_of(d_leaders, ap) == largest - d_sizes.begin();
    return *largest;
}

} // namespace gr::tddcal
