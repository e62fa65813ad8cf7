// SPDX-License-Identifier: GPL-3.0-or-later
#include "error_model.h"

#include "core/kernels.h"

#include <numeric>

namespace gr::tddcal {

void error_model::against(const std::vector<double>& members, std::vector<double>& means)
{
    const double count = std::accumulate(members.begin(), members.end(), 0.0);
    const double all_own = std::inner_product(members.begin(), members.end(), own.begin(), 0.0);
    means.assign(own.size(), 0);
    sum_linked(members, count, means);
    for (std::size_t ap = 0; ap < own.size(); ++ap) {
        const double others = count - members[ap];
        // A group of one has nothing to differ from but the APs outside it.
        means[ap] =
            others > 0 ? own[ap] + (means[ap] + all_own - members[ap] * own[ap]) / others : 0;
    }
}

void dense_errors::sum_linked(const std::vector<double>& members,
                              double count,
                              std::vector<double>& sums)
{
    const int aps = static_cast<int>(own.size());
    kernels::add_rows(sums.data(), covariance, members.data(), aps, aps);
    double trace = 0;
    for (int ap = 0; ap < aps; ++ap)
        trace += members[ap] * at(ap, ap);
    for (int ap = 0; ap < aps; ++ap)
        sums[ap] = count * at(ap, ap) + trace - 2 * sums[ap];
}

tree_errors::tree_errors(const link_graph& graph)
    : error_model(graph.aps()), hop(graph.aps()), d_graph(graph), d_depth(graph.aps())
{
    for (const int ap : graph.order())
        d_depth[ap] = ap == 0 ? 0 : d_depth[graph.parent(ap).ap] + 1;
}

double tree_errors::linked(int a, int b) const
{
    double sum = 0;
    while (a != b) {
        int& deeper = d_depth[a] > d_depth[b] ? a : b;
        sum += hop[deeper];
        deeper = d_graph.parent(deeper).ap;
    }
    return sum;
}

void tree_errors::sum_linked(const std::vector<double>& members,
                             double count,
                             std::vector<double>& sums)
{
    const auto& order = d_graph.order();
    d_below = members;
    for (auto ap = order.rbegin(); *ap != 0; ++ap) {
        d_below[d_graph.parent(*ap).ap] += d_below[*ap];
        sums[0] += d_below[*ap] * hop[*ap];
    }
    // A step down an edge is a step towards the members below it, and away from all others.
    for (auto ap = order.begin() + 1; ap != order.end(); ++ap)
        sums[*ap] = sums[d_graph.parent(*ap).ap] + (count - 2 * d_below[*ap]) * hop[*ap];
}

} // namespace gr::tddcal
