// SPDX-License-Identifier: GPL-3.0-or-later
#include "clustered_filter.h"

#include "core/angles.h"

#include <algorithm>
#include <map>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int smallest_network = 65;

struct cluster_shape {
    std::size_t core_edges;
    int halo_hops;
    std::size_t most_aps; //!< the halo of a hub stops here
};

// The edge filter reuses its gains, so it can afford to see further.
cluster_shape shape_for(const std::string& name)
{
    return name == "edge" ? cluster_shape{ 24, 4, 96 } : cluster_shape{ 12, 2, 48 };
}

} // namespace

bool clustered_filter::suits(const network_model& network)
{
    return network.aps() >= smallest_network &&
           static_cast<int>(network.edges.size()) == network.aps() - 1;
}

clustered_filter::clustered_filter(const std::string& name, const network_model& network)
    : phase_filter(network), d_views(network.edges.size()), d_sources(network.aps()),
      d_errors(d_graph)
{
    // From the leaves up, gather the edges below each AP until they fill a cluster. An edge goes
    // by its lower end.
    std::vector<std::vector<int>> below(network.aps());
    for (auto ap = d_graph.order().rbegin(); *ap != 0; ++ap) {
        auto& gathered = below[d_graph.parent(*ap).ap];
        gathered.insert(gathered.end(), below[*ap].begin(), below[*ap].end());
        gathered.push_back(*ap);
        if (gathered.size() >= shape_for(name).core_edges)
            add_cluster(name, std::exchange(gathered, {}));
    }
    if (!below[0].empty())
        add_cluster(name, below[0]);
}

void clustered_filter::add_cluster(const std::string& name, const std::vector<int>& core)
{
    std::map<int, int> local; // in the order of the network, so that links keep their direction
    for (const int ap : core)
        local[ap] = local[d_graph.parent(ap).ap] = 0;
    for (int hop = 0; hop < shape_for(name).halo_hops; ++hop) {
        for (const auto& inner : std::map<int, int>(local)) {
            for (const auto& outer : d_graph.neighbours(inner.first)) {
                if (local.size() < shape_for(name).most_aps)
                    local[outer.ap] = 0;
            }
        }
    }

    network_model part = d_network;
    part.oscillators.clear();
    part.edges.clear();
    for (auto& [ap, number] : local) {
        number = part.aps();
        part.oscillators.push_back(d_network.oscillators[ap]);
    }
    const int index = static_cast<int>(d_clusters.size());
    for (const auto& [ap, number] : local) {
        const auto& parent = d_graph.parent(ap);
        if (local.count(parent.ap)) {
            d_views[parent.edge].push_back({ index, static_cast<int>(part.edges.size()) });
            part.edges.emplace_back(local[parent.ap], number);
        }
    }
    for (const int ap : core) {
        const auto& parent = d_graph.parent(ap);
        source& from =
            d_sources[ap] = { d_views[parent.edge].back(), local[ap], local[parent.ap], -1 };
        for (const auto& other : d_graph.neighbours(parent.ap)) {
            const bool better = from.beyond < 0 || other.ap == d_graph.parent(parent.ap).ap;
            if (better && other.ap != ap && local.count(other.ap))
                from.beyond = local[other.ap];
        }
    }
    d_clusters.push_back({ make_filter(name, part, false), {} });
}

void clustered_filter::absorb(std::vector<link_measurement>& measurements, double pilot_time)
{
    for (auto each : measurements) {
        const int link = each.link;
        for (const auto& place : d_views[link / 2]) {
            auto& part = d_clusters[place.cluster];
            each.link = 2 * place.edge + link % 2;
            each.tx = part.filter->d_graph.sender(each.link);
            each.rx = part.filter->d_graph.receiver(each.link);
            part.inbox.push_back(each);
        }
    }
    for (auto& part : d_clusters) {
        if (!part.inbox.empty())
            part.filter->absorb(part.inbox, pilot_time);
        part.inbox.clear();
    }
}

void clustered_filter::forget_receive_phase(int ap)
{
    std::map<int, int> numbers; // the AP's own, by cluster
    for (const auto& [other, index] : d_graph.neighbours(ap)) {
        for (const view& place : d_views[index])
            numbers[place.cluster] = d_clusters[place.cluster].filter->d_graph.receiver(
                2 * place.edge + d_graph.link(other, ap) % 2);
    }
    for (const auto& [part, number] : numbers)
        d_clusters[part].filter->forget_receive_phase(number);
}

error_model& clustered_filter::extrapolate(instant when)
{
    for (auto& part : d_clusters)
        part.errors = &part.filter->extrapolate(when);
    for (auto ap = d_graph.order().begin() + 1; ap != d_graph.order().end(); ++ap) {
        const source& from = d_sources[*ap];
        const cluster& part = d_clusters[from.place.cluster];
        const auto &near = part.filter->d_estimates[from.ap],
                   &far = part.filter->d_estimates[from.parent];
        const int parent = d_graph.parent(*ap).ap;
        if (parent == 0) {
            d_estimates[0] = far;
            d_estimates[0].phase = d_estimates[0].frequency = 0;
        }
        d_estimates[*ap] = near;
        d_estimates[*ap].phase = wrap(d_estimates[parent].phase + near.phase - far.phase);
        d_estimates[*ap].frequency = d_estimates[parent].frequency + near.frequency - far.frequency;

        // What two edges at an AP have in common is that AP's own error: it cancels along a path.
        const error_model& errors = *part.errors;
        const double whole = errors.between(from.ap, from.parent);
        const double common = from.beyond < 0 ? whole / 2
                                              : (whole + errors.between(from.parent, from.beyond) -
                                                 errors.between(from.ap, from.beyond)) /
                                                    2;
        d_errors.own[parent] = common;
        d_errors.own[*ap] = whole - common; // until an edge further down tells better
        d_errors.hop[*ap] = whole - 2 * common;
    }
    for (int ap = 1; ap < d_graph.aps(); ++ap)
        d_errors.hop[ap] += d_errors.own[d_graph.parent(ap).ap] - d_errors.own[ap];
    return d_errors;
}

bool clustered_filter::trusts(int edge_index) const
{
    const view& place = d_sources[d_graph.child(edge_index)].place;
    return d_clusters[place.cluster].filter->trusts(place.edge);
}

std::uint64_t clustered_filter::outliers() const
{
    std::uint64_t sum = 0;
    for (const auto& part : d_clusters)
        sum += part.filter->outliers();
    return sum;
}

} // namespace gr::tddcal
