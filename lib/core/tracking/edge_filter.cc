// SPDX-License-Identifier: GPL-3.0-or-later
#include "edge_filter.h"

#include "core/angles.h"
#include "core/kernels.h"

#include <Eigen/Cholesky>

#include <algorithm>
#include <array>

namespace gr::tddcal {
namespace {

constexpr double start_variance = 0.25; // of each AP's direct estimate: loose, yet within a cycle
constexpr double settled_change = 1e-9;

//! sign * (phase(to) - phase(from)) of an AP's transmit or receive oscillator.
struct drift {
    int ap;
    bool transmit;
    double from, to, sign;
};

//! Every covariance of the filter is an overlap of Wiener increments: the paper's Appendix B.
template <std::size_t A, std::size_t B>
double covariance(const network_model& network,
                  const std::array<drift, A>& first,
                  const std::array<drift, B>& second)
{
    double sum = 0;
    for (const drift& a : first) {
        const auto& model = network.oscillators[a.ap];
        for (const drift& b : second) {
            if (a.ap == b.ap && (a.transmit == b.transmit || model.shared)) {
                const double overlap = (std::abs(a.to - b.from) + std::abs(a.from - b.to) -
                                        std::abs(a.to - b.to) - std::abs(a.from - b.from)) /
                                       2;
                sum += a.sign * b.sign * model.phase_noise * overlap;
            }
        }
    }
    return sum;
}

std::array<drift, 2> ap_drift(int ap, instant from, instant to)
{
    return { { { ap, true, from.send, to.send, 1 }, { ap, false, from.pilot, to.pilot, 1 } } };
}

bool nearly_equal(const std::vector<double>& a, const std::vector<double>& b)
{
    const double tolerance = settled_change * *std::max_element(a.begin(), a.end());
    return std::equal(a.begin(), a.end(), b.begin(),
                      [=](double x, double y) { return std::abs(x - y) <= tolerance; });
}

} // namespace

edge_filter::edge_filter(const network_model& network)
    : direct_filter(network), d_phases(network.aps()), d_errors(network.aps())
{
}

void edge_filter::absorb(std::vector<link_measurement>& measurements, double pilot_time)
{
    record(measurements);
    double send = d_time ? d_time->send : pilot_time;
    for (const auto& each : measurements)
        send = std::max(send, each.time);
    const int aps = d_graph.aps();

    if (!d_time) {
        solve();
        for (int ap = 1; ap < aps; ++ap) {
            if (!d_exchanges[d_graph.parent(ap).edge].complete())
                return;
            d_phases[ap] = d_estimates[ap].phase;
        }
        d_steps.resize(1);
        d_steps[0].covariance.resize(aps * aps);
        for (int ap = 0; ap < aps; ++ap)
            d_steps[0].covariance[ap * aps + ap] = start_variance;
        d_time = { send, pilot_time };
    }
    if (d_fresh.empty())
        return;

    d_pattern.previous = { d_time->send - pilot_time, d_time->pilot - pilot_time };
    d_pattern.send = send - pilot_time;
    d_pattern.observations.clear();
    d_innovations.clear();
    for (const int index : d_fresh) {
        const auto& latest = d_exchanges[index];
        const auto& [up, down] = latest.way;
        d_pattern.observations.push_back({ index,
                                           { up.time - pilot_time, down.time - pilot_time },
                                           up.variance + down.variance });
        d_innovations.push_back(wrap(latest.difference() - d_phases[up.rx] + d_phases[up.tx]));
    }
    kernels::add_rows(d_phases.data(), step_for(d_pattern).gain.data(), d_innovations.data(),
                      static_cast<int>(d_innovations.size()), aps); // (40)
    for (int ap = 0; ap < aps; ++ap)
        d_estimates[ap].phase = d_phases[ap] = wrap(d_phases[ap]);
    d_time = { send, pilot_time };
}

void edge_filter::forget_receive_phase(int ap)
{
    direct_filter::forget_receive_phase(ap);
    if (!d_time)
        return;
    step widened{ {}, {}, std::move(d_steps[d_current].covariance) };
    widened.covariance[ap * d_graph.aps() + ap] += unknown_phase_variance;
    d_steps.assign(1, widened);
    d_current = 0;
    d_settled = false;
}

const edge_filter::step& edge_filter::step_for(const pattern& seen)
{
    if (d_settled) {
        const std::size_t next = d_current + 1 == d_steps.size() ? 0 : d_current + 1;
        if (d_steps[next].seen == seen)
            return d_steps[d_current = next];
        std::rotate(d_steps.begin(), d_steps.begin() + next, d_steps.end());
        d_current = d_steps.size() - 1;
    }
    step fresh = compute_step(seen);
    const auto twin = std::find_if(d_steps.begin(), d_steps.end(), [&](const step& earlier) {
        return earlier.seen == seen && nearly_equal(earlier.covariance, fresh.covariance);
    });
    d_settled = twin != d_steps.end();
    if (d_settled)
        d_steps.erase(d_steps.begin(), twin + 1);
    else if (static_cast<int>(d_steps.size()) >= d_network.frame_slots)
        d_steps.erase(d_steps.begin());
    d_steps.push_back(std::move(fresh));
    d_current = d_steps.size() - 1;
    return d_steps.back();
}

edge_filter::step edge_filter::compute_step(const pattern& seen) const
{
    const int aps = d_graph.aps(), count = static_cast<int>(seen.observations.size());
    const instant now{ seen.send, 0 };
    Eigen::MatrixXd prior = Eigen::MatrixXd::Map(d_steps[d_current].covariance.data(), aps, aps);
    for (int ap = 0; ap < aps; ++ap) {
        const auto process = ap_drift(ap, seen.previous, now);
        prior(ap, ap) += covariance(d_network, process, process);
    }

    // xi in (38): how a measurement differs from the state, for having been taken at other times.
    std::vector<std::array<drift, 4>> offsets;
    Eigen::MatrixXd correlation = Eigen::MatrixXd::Zero(aps, count); // of process noise with xi
    Eigen::MatrixXd cross(aps, count); // of the state with the innovations
    for (int i = 0; i < count; ++i) {
        const auto [a, b] = d_graph.ends(seen.observations[i].edge);
        const auto [up, down] = seen.observations[i].time;
        offsets.push_back({ { { b, true, now.send, down, 1 },
                              { b, false, now.pilot, up, 1 },
                              { a, true, now.send, up, -1 },
                              { a, false, now.pilot, down, -1 } } });
        for (const int ap : { a, b })
            correlation(ap, i) =
                covariance(d_network, ap_drift(ap, seen.previous, now), offsets[i]);
        cross.col(i) = prior.col(b) - prior.col(a) + correlation.col(i);
    }

    Eigen::MatrixXd innovation(count, count);
    for (int i = 0; i < count; ++i) {
        const auto [a, b] = d_graph.ends(seen.observations[i].edge);
        for (int j = 0; j <= i; ++j) {
            const auto [c, d] = d_graph.ends(seen.observations[j].edge);
            innovation(i, j) = cross(b, j) - cross(a, j) + correlation(d, i) - correlation(c, i) +
                               covariance(d_network, offsets[i], offsets[j]);
        }
        innovation(i, i) += seen.observations[i].variance;
    }

    step result{ seen, std::vector<double>(aps * count), std::vector<double>(aps * aps) };
    auto gain = Eigen::MatrixXd::Map(result.gain.data(), aps, count);
    gain = innovation.ldlt().solve(cross.transpose()).transpose(); // (39)
    prior.noalias() -= gain * cross.transpose();                   // (41)

    // The common phase is unobservable, and its variance would grow without end. Refer all to AP 0.
    gain.rowwise() -= gain.row(0).eval();
    for (int a = 0; a < aps; ++a) {
        for (int b = 0; b <= a; ++b)
            result.covariance[a * aps + b] = result.covariance[b * aps + a] =
                prior(a, b) - prior(a, 0) - prior(b, 0) + prior(0, 0);
    }
    return result;
}

error_model& edge_filter::extrapolate(instant when)
{
    if (!d_time)
        return direct_filter::extrapolate(when);
    d_errors.covariance = d_steps[d_current].covariance.data();
    const double send = std::abs(when.send - d_time->send),
                 pilot = std::abs(when.pilot - d_time->pilot);
    const double overlap = std::max(0.0, std::min(when.send, when.pilot) - d_time->send);
    for (int ap = 0; ap < d_graph.aps(); ++ap) {
        const auto& model = d_network.oscillators[ap];
        d_errors.own[ap] = model.phase_noise * (send + pilot + (model.shared ? 2 * overlap : 0));
    }
    return d_errors;
}

} // namespace gr::tddcal
