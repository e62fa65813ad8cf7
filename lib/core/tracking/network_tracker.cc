// SPDX-License-Identifier: GPL-3.0-or-later
#include "network_tracker.h"

#include "core/angles.h"

namespace gr::tddcal {
namespace {

constexpr int frames_to_hand_over = 50;

} // namespace

network_tracker::network_tracker(plan::sptr plan, bool clusters)
    : d_plan(std::move(plan)), d_clusters(clusters), d_in_force(d_plan), d_timing(d_plan->aps())
{
    d_newest = make_stage(*d_plan);
}

network_tracker::stage network_tracker::make_stage(const plan& next) const
{
    stage made{ next.network.edges, std::vector<int>(next.aps(), -1), nullptr };
    std::vector<char> present(next.aps(), false);
    for (const auto& [a, b] : made.edges)
        present[a] = present[b] = true;
    present[0] |= made.edges.empty();

    network_model part = next.network;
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
    made.filter = make_filter(next.tracker, part, d_clusters);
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

const corrections& network_tracker::close_slot(std::int64_t slot,
                                               const std::vector<measurement>& measurements)
{
    if (auto next = d_plan->replacement(slot); next && next != d_in_force) {
        d_in_force = std::move(next);
        if (d_in_force->network.edges != d_newest.edges) {
            d_past_outliers = outliers();
            d_past_ignored = ignored();
            stage old = std::exchange(d_newest, make_stage(*d_in_force));
            if (!d_coasting)
                d_coasting = std::move(old);
            d_deadline = slot + frames_to_hand_over * d_in_force->network.frame_slots;
        }
    }
    const plan& now = *d_in_force;
    if (!d_origin)
        d_origin = slot;
    const auto start_of = [&](std::int64_t index) {
        return static_cast<double>(index - *d_origin) * now.slot_samples;
    };

    d_renumbered.clear();
    for (auto each : measurements) {
        each.tx = d_newest.index.at(each.tx);
        each.rx = d_newest.index.at(each.rx);
        each.time += start_of(slot);
        d_renumbered.push_back(each);
    }
    d_newest.filter->update(d_renumbered, start_of(slot) + now.uplink_pilot_centre());

    const std::int64_t target = slot + now.latency;
    const auto then = d_plan->replacement(target);
    const instant when{ start_of(target) + (then ? *then : now).slot(target).demod_pilot().start,
                        start_of(now.estimate_slot(target)) + now.uplink_pilot_centre() };
    d_result.slot = slot;
    (d_coasting ? *d_coasting : d_newest).predict(when, d_result.aps);
    if (d_coasting)
        hand_over(when, slot >= d_deadline);
    if (now.delay_margin > 0)
        d_result.timing = d_timing.update(slot, measurements, now.network.frame_slots);
    return d_result;
}

void network_tracker::hand_over(instant when, bool overdue)
{
    d_newest.predict(when, d_candidate);
    std::optional<std::size_t> anchor;
    for (std::size_t ap = 0; ap < d_candidate.size(); ++ap) {
        if (!d_result.aps[ap].locked || d_newest.index[ap] < 0)
            continue;
        if (d_candidate[ap].locked)
            anchor = ap;
        else if (!overdue)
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
