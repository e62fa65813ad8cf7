// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_filter.h"

#include "clustered_filter.h"
#include "core/angles.h"
#include "direct_filter.h"
#include "edge_filter.h"
#include "oscillator_filter.h"

#include <algorithm>
#include <stdexcept>

namespace gr::tddcal {
namespace {

class no_filter : public phase_filter
{
public:
    using phase_filter::phase_filter;

    void forget_receive_phase(int) override {}

private:
    void absorb(std::vector<link_measurement>&, double) override {}
    error_model& extrapolate(instant) override { return d_errors; }
    bool trusts(int) const override { return false; }

    tree_errors d_errors{ d_graph };
};

} // namespace

phase_filter::phase_filter(const network_model& network)
    : d_network(network), d_graph(network.aps(), network.edges), d_estimates(network.aps()),
      d_last_time(2 * network.edges.size(), -std::numeric_limits<double>::infinity()),
      d_trusted(network.edges.size()), d_precise(network.edges.size())
{
    for (int ap = 0; ap < network.aps(); ++ap)
        d_estimates[ap].phase_noise = 4 * network.oscillators[ap].phase_noise;
}

void phase_filter::update(const std::vector<measurement>& measurements, double pilot_time)
{
    d_now = pilot_time;
    d_accepted.clear();
    for (const auto& each : measurements) {
        const int link = d_graph.link(each.tx, each.rx);
        if (link < 0 || !each.valid() || each.time <= d_last_time[link]) {
            ++d_ignored;
            continue;
        }
        d_last_time[link] = each.time;
        d_accepted.push_back({ each, link });
    }
    if (!d_accepted.empty())
        absorb(d_accepted, pilot_time);
}

bool phase_filter::is_silent(int edge_index) const
{
    const double heard = std::min(d_last_time[2 * edge_index], d_last_time[2 * edge_index + 1]);
    return d_network.link_doppler > 0 && d_now - heard > silent_intervals * d_network.interval;
}

const std::vector<ap_estimate>& phase_filter::predict(instant when)
{
    error_model& errors = extrapolate(when);
    for (int index = 0; index < d_graph.edge_count(); ++index) {
        const auto [a, b] = d_graph.ends(index);
        d_trusted[index] = trusts(index) && !is_silent(index);
        d_precise[index] = d_trusted[index] && errors.between(a, b) <= d_network.lock_variance;
    }
    const int aps = d_graph.aps(), enough = std::min(aps, 2);
    const bool any_known = d_graph.largest_group(d_trusted, d_known) >= enough;
    const bool any_locked = d_graph.largest_group(d_precise, d_members) >= enough;
    errors.against(any_locked ? d_members : d_known, d_variances);
    for (int ap = 0; ap < aps; ++ap) {
        auto& estimate = d_estimates[ap];
        const bool member = any_locked && d_members[ap] != 0;
        const bool known = member || (any_known && d_known[ap] != 0);
        estimate.variance = known ? std::clamp(d_variances[ap], 0.0, unknown_phase_variance)
                                  : unknown_phase_variance;
        estimate.locked = member && estimate.variance <= d_network.lock_variance;
    }
    return d_estimates;
}

std::unique_ptr<phase_filter>
make_filter(const std::string& name, const network_model& network, bool clusters)
{
    if (name == "off")
        return std::make_unique<no_filter>(network);
    if (name == "direct")
        return std::make_unique<direct_filter>(network);
    if (name != "edge" && name != "oscillator")
        throw std::invalid_argument("there is no tracker '" + name + "'");
    if (clusters && clustered_filter::suits(network))
        return std::make_unique<clustered_filter>(name, network);
    if (name == "edge")
        return std::make_unique<edge_filter>(network);
    return std::make_unique<oscillator_filter>(network);
}

} // namespace gr::tddcal
