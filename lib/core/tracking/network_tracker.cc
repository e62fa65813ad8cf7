// SPDX-License-Identifier: GPL-3.0-or-later
#include "network_tracker.h"

#include "core/angles.h"

#include <gnuradio/tddcal/ofdm_plan.h>

#include <algorithm>

namespace gr::tddcal {
namespace {

constexpr int frames_to_hand_over = 50, frames_to_be_heard = 8;
constexpr int frames_between_routes = 16;
constexpr double mistimed_variance = 1; // so that any link within its margins is preferred

/*!
 * Whether small errors of timing are to go untold in a slot.
 *
 * While pilots that could be simultaneous take many slots, one AP's correction looks like an error
 * of those beyond it, and the clocks would chase each other. So all are corrected at once, and
 * then left alone until every link has been heard anew.
 */
bool leaves_clocks_alone(const plan& now, std::int64_t slot)
{
    const auto measures = [](const slot_plan& each) { return !each.pilots.empty(); };
    return now.ofdm && now.ofdm->simultaneous_pilots && !now.network.edges.empty() &&
           std::count_if(now.frame.begin(), now.frame.end(), measures) > 2 &&
           slot % (2 * (now.network.frame_slots + now.latency)) != 0;
}

} // namespace

network_tracker::network_tracker(plan::sptr plan, bool clusters, filter_maker own)
    : d_plan(std::move(plan)), d_clusters(clusters), d_own(std::move(own)), d_in_force(d_plan),
      d_timing(d_plan->aps()),
      d_front_ends(d_plan->aps(), d_plan->delay_margin, d_plan->slot_samples, d_plan->latency)
{
    d_newest = make_stage(*d_plan, d_plan->network.edges);
}

network_tracker::stage network_tracker::make_stage(const plan& next,
                                                   const std::vector<edge>& edges) const
{
    stage made{ edges, std::vector<int>(next.aps(), -1), nullptr };
    std::vector<char> present(next.aps(), false);
    for (const auto& [a, b] : made.edges)
        present[a] = present[b] = true;
    present[0] |= made.edges.empty();

    network_model part = next.network;
    part.edges = edges;
    part.spare_edges.clear();
    part.oscillators.clear();
    for (int ap = 0; ap < next.aps(); ++ap) {
        if (!present[ap])
            continue;
        made.index[ap] = part.aps();
        const bool known = d_newest.filter && d_newest.index[ap] >= 0;
        part.oscillators.push_back(known ? d_newest.filter->learned(d_newest.index[ap])
                                         : next.network.oscillators[ap]);
    }
    for (auto& [a, b] : part.edges) {
        a = made.index[a];
        b = made.index[b];
    }
    // With no edges, several APs are uncalibrated, while a single one needs no calibration.
    made.filter = d_own ? d_own(part) : make_filter(next.tracker, part, d_clusters);
    if (!d_result.aps.empty()) {
        std::vector<ap_estimate> known(part.aps());
        for (int ap = 0; ap < next.aps(); ++ap) {
            if (present[ap])
                known[made.index[ap]] = d_result.aps[ap];
        }
        made.filter->adopt_frequencies(known);
    }
    if (made.edges.empty() && next.aps() > 1)
        made.index[0] = -1;
    return made;
}

void network_tracker::stage::predict(instant when, std::vector<ap_estimate>& estimates) const
{
    const auto& found = filter->predict(when);
    const double common = phase + frequency * (when.send + when.pilot - since);
    estimates.resize(index.size());
    for (std::size_t ap = 0; ap < index.size(); ++ap) {
        if (index[ap] < 0) {
            estimates[ap] = { 0, 0, unknown_phase_variance };
            continue;
        }
        estimates[ap] = found[index[ap]];
        estimates[ap].phase = wrap(estimates[ap].phase + common);
        estimates[ap].frequency += frequency;
    }
}

bool network_tracker::stage::hears_both_ways(int ap) const
{
    return std::any_of(edges.begin(), edges.end(), [&](const edge& ends) {
        return (ends.first == ap || ends.second == ap) && heard.count(ends) &&
               heard.count({ ends.second, ends.first });
    });
}

void network_tracker::begin_stage(const std::vector<edge>& edges, std::int64_t slot)
{
    d_past_outliers = outliers();
    d_past_ignored = ignored();
    stage old = std::exchange(d_newest, make_stage(*d_in_force, edges));
    if (!d_coasting)
        d_coasting = std::move(old);
    d_stage_slot = slot;
}

void network_tracker::forget_receive_phase(int ap)
{
    for (stage* each : { &d_newest, d_coasting ? &*d_coasting : nullptr }) {
        if (each && each->index.at(ap) >= 0)
            each->filter->forget_receive_phase(each->index[ap]);
    }
}

void network_tracker::choose_route(std::int64_t slot, const std::vector<measurement>& measurements)
{
    const network_model& network = d_in_force->network;
    if (!d_routes)
        d_routes.emplace(network);
    d_routes->hear(measurements);
    if (slot % network.frame_slots != 0)
        return;
    const auto edges = d_routes->choose(d_newest.edges);
    if (edges == d_newest.edges ||
        (d_coasting && slot < d_stage_slot + frames_between_routes * network.frame_slots))
        return;
    begin_stage(edges, slot);
}

void network_tracker::update(stage& tracked,
                             const std::vector<measurement>& measurements,
                             double slot_start)
{
    d_renumbered.clear();
    for (auto each : measurements) {
        // Few of the simultaneous pilots tell a carrier, so a new filter gets the earlier
        // ones.
        if (const auto known = d_carriers.find({ each.tx, each.rx });
            known != d_carriers.end() && tracked.primed.insert(known->first).second) {
            each.frequency = known->second.frequency;
            each.frequency_variance = known->second.variance;
        }
        each.tx = tracked.index.at(each.tx);
        each.rx = tracked.index.at(each.rx);
        each.time += slot_start;
        d_renumbered.push_back(each);
    }
    tracked.filter->update(d_renumbered, slot_start + d_in_force->uplink_pilot_centre());
}

void network_tracker::solve_timing(std::int64_t slot,
                                   const std::vector<measurement>& measurements,
                                   const std::vector<measurement>& mistimed)
{
    const int frame_slots = d_in_force->network.frame_slots;
    d_renumbered = mistimed;
    for (measurement& each : d_renumbered)
        each.variance = mistimed_variance;
    d_renumbered.insert(d_renumbered.end(), measurements.begin(), measurements.end());
    d_result.timing = d_timing.update(slot, d_renumbered, frame_slots);
    if (d_in_force->pilot_period == 0)
        return;

    std::vector<measurement> far;
    std::copy_if(mistimed.begin(), mistimed.end(), std::back_inserter(far),
                 [&](const auto& each) { return std::abs(each.delay) > d_in_force->delay_margin; });
    const std::vector<measurement> none;
    d_result.front_end_delays =
        d_front_ends.update(slot, d_timing, d_in_force->beacons ? none : far, frame_slots);
    if (d_front_ends.is_settled(slot))
        d_result.timing = d_timing.place_by(far);
    if (!leaves_clocks_alone(*d_in_force, slot))
        return;
    for (std::optional<double>& error : d_result.timing) {
        if (error && 2 * std::abs(*error) < d_in_force->delay_margin)
            error.reset();
    }
}

const corrections& network_tracker::close_slot(std::int64_t slot,
                                               const std::vector<measurement>& measurements,
                                               const std::vector<measurement>& mistimed)
{
    if (auto next = d_plan->replacement(slot); next && next != d_in_force) {
        const network_model &before = d_in_force->network, &after = next->network;
        const bool same_pace = before.interval == after.interval;
        const bool same_graph =
            before.edges == after.edges && before.spare_edges == after.spare_edges;
        d_in_force = std::move(next);
        if (!same_graph || !same_pace) {
            d_routes.reset();
            d_front_ends.expire_links();
            if (after.edges != d_newest.edges || !same_pace)
                begin_stage(after.edges, slot);
        }
    }
    if (!d_in_force->network.spare_edges.empty())
        choose_route(slot, measurements);
    const plan& now = *d_in_force;
    if (!d_origin)
        d_origin = slot;
    const auto start_of = [&](std::int64_t index) {
        return static_cast<double>(index - *d_origin) * now.slot_samples;
    };

    if (now.ofdm && now.ofdm->simultaneous_pilots) {
        for (const measurement& each : measurements)
            d_carriers[{ each.tx, each.rx }].add(each);
    }
    update(d_newest, measurements, start_of(slot));
    // Other pilots than periodic ones have beams, and so phases, that change with the graph.
    if (d_coasting && now.pilot_period > 0)
        update(*d_coasting, measurements, start_of(slot));

    const std::int64_t target = slot + now.latency;
    const auto then = d_plan->replacement(target);
    const instant when{ start_of(target) + (then ? *then : now).slot(target).demod_pilot().start,
                        start_of(now.estimate_slot(target)) + now.uplink_pilot_centre() };
    d_result.slot = slot;
    d_predicted_for = { when.send - start_of(slot), when.pilot - start_of(slot) };
    (d_coasting ? *d_coasting : d_newest).predict(when, d_result.aps);
    if (d_coasting) {
        for (const measurement& each : measurements)
            d_newest.heard.insert({ each.tx, each.rx });
        hand_over(when, (slot - d_stage_slot) / now.network.frame_slots);
    }
    if (now.delay_margin > 0)
        solve_timing(slot, measurements, mistimed);
    return d_result;
}

void network_tracker::hand_over(instant when, std::int64_t frames)
{
    d_newest.predict(when, d_candidate);
    std::optional<std::size_t> anchor;
    for (std::size_t ap = 0; ap < d_candidate.size(); ++ap) {
        if (!d_result.aps[ap].locked || d_newest.index[ap] < 0)
            continue;
        if (d_candidate[ap].locked)
            anchor = ap;
        else if (frames < (d_newest.hears_both_ways(static_cast<int>(ap)) ? frames_to_hand_over
                                                                          : frames_to_be_heard))
            return;
    }
    if (anchor) {
        d_newest.phase = d_result.aps[*anchor].phase - d_candidate[*anchor].phase;
        d_newest.frequency = d_result.aps[*anchor].frequency - d_candidate[*anchor].frequency;
        d_newest.since = when.send + when.pilot;
    }
    d_coasting.reset();
    d_newest.predict(when, d_result.aps);
}

} // namespace gr::tddcal
