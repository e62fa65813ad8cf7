// SPDX-License-Identifier: GPL-3.0-or-later
#include "direct_filter.h"

#include "core/angles.h"

#include <Eigen/Cholesky>

namespace gr::tddcal {
namespace {

constexpr int surprise_memory = 16; // measurements; one bad pilot then ends no lock

} // namespace

direct_filter::direct_filter(const network_model& network)
    : phase_filter(network), d_exchanges(network.edges.size()),
      d_previous(network.edges.size(), std::nan("")), d_listed(network.edges.size()),
      d_errors(d_graph)
{
}

void direct_filter::record(const std::vector<link_measurement>& measurements)
{
    d_fresh.clear();
    for (const auto& each : measurements) {
        const int index = each.link / 2;
        auto& latest = d_exchanges[index];
        latest.way[each.link % 2] = each;
        latest.heard[each.link % 2] = true;
        if (latest.complete() && !std::exchange(d_listed[index], true))
            d_fresh.push_back(index);
    }
    for (const int index : d_fresh) {
        auto& latest = d_exchanges[index];
        const double change =
            latest.difference() - std::exchange(d_previous[index], latest.difference());
        if (!std::isnan(change))
            latest.surprise += (square(wrap(change)) - latest.surprise) / surprise_memory;
        d_listed[index] = false;
    }
}

void direct_filter::forget_receive_phase(int ap)
{
    for (const auto& [other, index] : d_graph.neighbours(ap)) {
        d_exchanges[index].heard[d_graph.link(other, ap) % 2] = false;
        d_previous[index] = std::nan("");
    }
}

bool direct_filter::trusts(int edge_index) const
{
    // Two measurements differ by both their errors. A frequency offset, which this model lacks,
    // shows as a greater change.
    const auto& latest = d_exchanges[edge_index];
    return latest.complete() && latest.surprise < 2 * d_network.lock_variance;
}

double direct_filter::variance_at(int edge_index, instant when) const
{
    double variance = 0;
    for (const auto& way : d_exchanges[edge_index].way) {
        variance += way.variance +
                    d_network.oscillators[way.tx].phase_noise * std::abs(when.send - way.time) +
                    d_network.oscillators[way.rx].phase_noise * std::abs(when.pilot - way.time);
    }
    return variance;
}

void direct_filter::solve()
{
    for (const int ap : d_graph.order()) {
        const auto [parent, index] = d_graph.parent(ap);
        if (parent < 0)
            continue;
        const double difference =
            d_exchanges[index].complete() ? d_exchanges[index].difference() : 0;
        d_estimates[ap].phase =
            wrap(d_estimates[parent].phase + (ap > parent ? difference : -difference));
    }
    if (!d_graph.is_tree())
        spread_cycle_errors();
}

void direct_filter::spread_cycle_errors()
{
    // Residuals against the tree's solution agree on whole cycles around every cycle.
    const int aps = d_graph.aps();
    Eigen::MatrixXd laplacian = Eigen::MatrixXd::Zero(aps, aps);
    Eigen::VectorXd pull = Eigen::VectorXd::Zero(aps);
    for (int index = 0; index < d_graph.edge_count(); ++index) {
        const auto& latest = d_exchanges[index];
        if (!latest.complete())
            continue;
        const auto [a, b] = d_graph.ends(index);
        const double newest = std::max(latest.way[0].time, latest.way[1].time);
        const double weight = 1 / variance_at(index, { newest, newest });
        const double residual =
            wrap(latest.difference() - d_estimates[b].phase + d_estimates[a].phase);
        laplacian(a, a) += weight;
        laplacian(b, b) += weight;
        laplacian(a, b) = laplacian(b, a) = -weight;
        pull[a] -= weight * residual;
        pull[b] += weight * residual;
    }
    // The slight ridge holds APs that nothing has reached yet.
    laplacian.diagonal().array() += 1e-12 * (1 + laplacian.diagonal().maxCoeff());
    const Eigen::VectorXd shift =
        laplacian.bottomRightCorner(aps - 1, aps - 1).llt().solve(pull.tail(aps - 1));
    for (int ap = 1; ap < aps; ++ap)
        d_estimates[ap].phase = wrap(d_estimates[ap].phase + shift[ap - 1]);
}

void direct_filter::absorb(std::vector<link_measurement>& measurements, double)
{
    record(measurements);
    solve();
}

error_model& direct_filter::extrapolate(instant when)
{
    // Neighbouring edges share some drift, which cancels; so beyond one hop this errs high.
    for (int ap = 1; ap < d_graph.aps(); ++ap) {
        const int index = d_graph.parent(ap).edge;
        d_errors.hop[ap] =
            d_exchanges[index].complete() ? variance_at(index, when) : unknown_phase_variance;
    }
    return d_errors;
}

} // namespace gr::tddcal
