// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive_phases.h"

#include "core/angles.h"

#include <algorithm>
#include <tuple>

namespace gr::tddcal {
namespace {

constexpr std::size_t kept_slots = 1
                                   << 15; // beyond how far any stream's buffers let a tracker lead
constexpr int bridged_slots = 8;          // without corrections, across which a lock holds
constexpr int furthest_repeat = 128;      // slots; a correction from further back is of a new count
constexpr int pilots_to_tie = 4, pilots_to_measure = 8, frames_to_tie = 64;
// A retune rotates a link by any angle; halving, by 0 or pi, and leaves its shape alone.
constexpr double widest_tie_angle = 0.35, least_tie_match = 0.8;

const slot_plan& periods_of(const plan& first, std::int64_t slot, plan::sptr& holder)
{
    holder = first.replacement(slot);
    return (holder ? *holder : first).slot(slot);
}

} // namespace

receive_phases::receive_phases(plan::sptr plan)
    : d_plan(std::move(plan)), d_evidence(d_plan->aps()), d_drifted(d_plan->aps()),
      d_has_locked(d_plan->aps()), d_gain_steps(d_plan->aps())
{
}

void receive_phases::hear(std::int64_t slot, std::vector<heard_pilot> pilots)
{
    d_pilots.emplace(slot, std::move(pilots));
    if (d_pilots.size() > kept_slots)
        d_pilots.erase(std::prev(d_pilots.end()));
}

void receive_phases::count_gain_steps(int ap, std::int64_t slot, std::int64_t count)
{
    gain_steps& known = d_gain_steps[ap];
    if (slot <= known.newest_slot && known.newest_slot - slot <= furthest_repeat)
        return;
    known.newest_slot = slot;
    if (std::exchange(known.count, count) != count && known.slots.size() < kept_slots)
        known.slots.push_back(slot);
}

void receive_phases::note_gain_steps(int ap)
{
    std::deque<std::int64_t>& slots = d_gain_steps[ap].slots;
    ap_point& point = d_knots.back().aps[ap];
    for (; !slots.empty() && slots.front() <= d_knots.back().slot; slots.pop_front()) {
        point.locked = false;
        d_evidence[ap] = {};
        if (d_has_locked[ap])
            point.jump = point.jump.value_or(0);
    }
}

std::optional<std::int64_t> receive_phases::newest_slot() const
{
    return d_knots.empty() ? std::nullopt : std::optional(d_knots.back().slot);
}

//! In samples from the start of `slot`.
double receive_phases::time_of(const knot& at, std::int64_t slot) const
{
    return static_cast<double>(at.slot - slot) * d_plan->slot_samples + at.sample;
}

double receive_phases::bend(std::int64_t slot) const
{
    plan::sptr holder;
    const std::vector<pilot>& pilots = periods_of(*d_plan, slot, holder).pilots;
    return pilots.empty() ? d_plan->slot_samples / 2.0
                          : (pilots.front().centre() + pilots.back().centre()) / 2;
}

bool receive_phases::add(const corrections& all)
{
    if (!d_knots.empty() && all.slot <= d_knots.back().slot) {
        if (d_knots.back().slot - all.slot <= furthest_repeat)
            return false;
        // The network's count has begun again.
        d_knots.erase(d_knots.begin(), std::prev(d_knots.end()));
        d_knots.back().slot = all.slot - bridged_slots - 1;
        d_links.clear();
    }
    d_knots.push_back(follow(all));
    if (d_knots.size() > kept_slots)
        d_knots.pop_front();
    for (int ap = 0; ap < d_plan->aps(); ++ap)
        note_gain_steps(ap);
    take_pilots(all.slot);
    for (int ap = 0; ap < d_plan->aps(); ++ap) {
        if (!all.aps[ap].locked)
            d_evidence[ap] = {};
        else if (!d_knots.back().aps[ap].locked)
            tie(ap);
        judge_drift(ap);
    }
    return true;
}

receive_phases::knot receive_phases::follow(const corrections& all) const
{
    const int aps = d_plan->aps();
    knot next{ all.slot, bend(all.slot), std::vector<ap_point>(aps) };
    const knot& last = d_knots.empty() ? next : d_knots.back();
    const double elapsed = next.sample - time_of(last, all.slot);
    const bool bridged = all.slot - last.slot <= bridged_slots;

    // A correction is predicted for a later pilot and downlink. Going back undoes that exactly.
    plan::sptr holder;
    const double ahead =
        (d_plan->latency + 1.0) * d_plan->slot_samples - 2 * next.sample +
        periods_of(*d_plan, all.slot + d_plan->latency, holder).demod_pilot().start +
        d_plan->uplink_pilot_centre();
    std::vector<double> news(aps); // of twice the phase
    std::complex<double> common = 0;
    for (int ap = 0; ap < aps; ++ap) {
        const ap_estimate& told = all.aps[ap];
        ap_point& point = next.aps[ap] = ap_point(last.aps[ap]);
        point.phase += elapsed * (point.frequency + told.frequency) / 2;
        point.frequency = told.frequency;
        point.locked &= told.locked && bridged;
        point.variance = told.variance / 4;
        news[ap] = told.phase - told.frequency * ahead - 2 * point.phase;
        common += point.locked ? std::polar(1.0, news[ap]) : 0;
    }
    // What all APs have in common is halved as one, so that it rotates none of them by pi.
    for (int ap = 0; ap < aps; ++ap) {
        const double half = (std::arg(common) + wrap(news[ap] - std::arg(common))) / 2;
        next.aps[ap].phase += half;
        if (next.aps[ap].jump)
            *next.aps[ap].jump += half;
    }
    return next;
}

void receive_phases::take_pilots(std::int64_t before)
{
    const auto end = d_pilots.lower_bound(before);
    std::vector<std::pair<std::int64_t, const heard_pilot*>> due;
    for (auto each = d_pilots.lower_bound(before - bridged_slots); each != end; ++each) {
        for (const heard_pilot& heard : each->second)
            due.emplace_back(each->first, &heard);
    }
    // One order, whichever AP reported first, so that a run repeats bit for bit.
    std::sort(due.begin(), due.end(), [](const auto& a, const auto& b) {
        return std::tie(a.first, a.second->rx, a.second->tx) <
               std::tie(b.first, b.second->rx, b.second->tx);
    });
    for (const auto& [slot, heard] : due) {
        if (!heard->mistimed)
            take(slot, *heard);
    }
    d_pilots.erase(d_pilots.begin(), end);
}

void receive_phases::take(std::int64_t slot, const heard_pilot& heard)
{
    d_tones = heard.response;
    if (d_tones.empty())
        d_tones.emplace_back(std::polar(1.0, heard.phase));
    double energy = 0;
    for (const gr_complex tone : d_tones)
        energy += std::norm(tone);
    if (!std::isnormal(energy))
        return;
    const ap_point &from = d_knots.back().aps[heard.tx], &to = d_knots.back().aps[heard.rx];
    const double rotation =
        phase(heard.rx, slot, heard.time) - phase(heard.tx, slot, heard.time) + 2 * from.offset;
    for (gr_complex& tone : d_tones)
        tone *= gr_complex(std::polar(1 / std::sqrt(energy), -rotation));
    const double level = heard.response.empty() ? 0 : std::log(std::sqrt(energy) * to.scale);

    const auto is_tied = [&](int ap) { return of(ap, slot, d_knots.back().slot).locked; };
    const bool sender = is_tied(heard.tx), receiver = is_tied(heard.rx);
    link_memory& link =
        d_links.try_emplace({ heard.tx, heard.rx }, d_plan->slot_seconds()).first->second;
    if (sender && receiver)
        return link.add(slot, d_tones, level);
    auto match = link.match(slot, d_tones);
    evidence& found = d_evidence[receiver ? heard.tx : heard.rx];
    if (!match || !found.slots)
        return;
    if (sender == receiver) {
        // If all have stepped, the links show only sums of two angles. The oscillators' coasting
        // gives the difference, less exactly.
        if (!(from.jump && to.jump && d_evidence[heard.tx].slots && is_none_locked()))
            return;
        *match *= std::polar(1.0, *to.jump - *from.jump);
    }
    found.sum += *match;
    ++found.pilots;
    found.rises[receiver] += level - link.level();
    ++found.counts[receiver];
}

bool receive_phases::is_none_locked() const
{
    const std::vector<ap_point>& aps = d_knots.back().aps;
    return std::none_of(aps.begin(), aps.end(), [](auto& each) { return each.locked; });
}

//! For an AP that the tracker has locked, but whose half may still be the wrong one.
void receive_phases::tie(int ap)
{
    ap_point& point = d_knots.back().aps[ap];
    evidence& found = d_evidence[ap];
    const bool is_first = is_none_locked(), has_stepped = point.jump && !d_links.empty();
    if (d_has_locked[ap] && (!is_first || has_stepped)) {
        const bool waits = ++found.slots < frames_to_tie * d_plan->network.frame_slots;
        if (found.pilots < (has_stepped ? pilots_to_measure : pilots_to_tie) && waits)
            return;
        const std::complex<double> match =
            found.sum / static_cast<double>(std::max(found.pilots, 1));
        const bool is_alike = std::abs(match) > least_tie_match;
        if (is_alike && has_stepped) {
            undo_step(ap, std::arg(match), is_first);
        } else if (is_alike && std::abs(std::arg(match * match)) < 2 * widest_tie_angle) {
            point.phase += match.real() < 0 ? pi : 0;
        } else if (waits) { // its clock may still be on its way back
            found = { 0, 0, found.slots };
            return;
        } else {
            ++point.epoch;
            d_drifted[ap] = 0;
            for (auto link = d_links.begin(); link != d_links.end();)
                link = link->first.first == ap || link->first.second == ap ? d_links.erase(link)
                                                                           : std::next(link);
        }
    }
    for (evidence& each : d_evidence) {
        if (is_first)
            each = { 0, 0, each.slots };
    }
    d_has_locked[ap] = true;
    point.locked = true;
    point.jump.reset();
    found = {};
}

void receive_phases::undo_step(int ap, double angle, bool is_first)
{
    ap_point& point = d_knots.back().aps[ap];
    const evidence& found = d_evidence[ap];
    point.offset = wrap(point.offset + (is_first ? angle / 2 : angle));
    // A change in the room shows in both directions.
    const auto rise = [&](int way) { return found.rises[way] / std::max(found.counts[way], 1.0); };
    if (found.counts[0] > 0)
        point.scale *= std::exp(rise(1) - rise(0));
}

//! One link that does not walk shows that neither of its ends does.
void receive_phases::judge_drift(int ap)
{
    std::optional<double> least;
    for (const auto& [ends, link] : d_links) {
        if ((ends.first == ap || ends.second == ap) && link.walk())
            least = std::min(least.value_or(*link.walk()), *link.walk());
    }
    ap_point& point = d_knots.back().aps[ap];
    point.drifting = least > 0;
    d_drifted[ap] += least.value_or(0) * d_plan->slot_seconds();
    point.variance = point.locked ? std::min(point.variance + d_drifted[ap], unknown_phase_variance)
                                  : unknown_phase_variance;
}

double receive_phases::phase(int ap, std::int64_t slot, double sample) const
{
    if (d_knots.empty())
        return 0;
    const auto later = std::partition_point(d_knots.begin(), d_knots.end(), [&](const knot& each) {
        return time_of(each, slot) < sample;
    });
    const knot& from = later == d_knots.begin() ? *later : *std::prev(later);
    const ap_point& start = from.aps[ap];
    const bool between = later != d_knots.begin() && later != d_knots.end() &&
                         later->slot - from.slot <= bridged_slots;
    const double slope = between ? (later->aps[ap].phase - start.phase) /
                                       (time_of(*later, slot) - time_of(from, slot))
                                 : start.frequency;
    return start.phase + start.offset + slope * (sample - time_of(from, slot));
}

receive_phases::quality receive_phases::of(int ap, std::int64_t slot, std::int64_t last) const
{
    const auto later = std::partition_point(d_knots.begin(), d_knots.end(),
                                            [&](const knot& each) { return each.slot < slot; });
    if (later == d_knots.begin())
        return { false, false, unknown_phase_variance, 0 };
    quality found = std::prev(later)->aps[ap];
    found.locked &= slot - std::prev(later)->slot <= bridged_slots;
    for (auto each = later; each != d_knots.end() && each->slot <= last; ++each)
        found.locked &= each->aps[ap].locked;
    found.variance = found.locked ? found.variance : unknown_phase_variance;
    return found;
}

void receive_phases::forget_before(std::int64_t slot)
{
    while (d_knots.size() > 2 * bridged_slots && d_knots.front().slot < slot - 2 * bridged_slots)
        d_knots.pop_front();
}

} // namespace gr::tddcal
