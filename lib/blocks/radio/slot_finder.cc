// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_finder.h"

#include "core/interpolator.h"
#include "radio_tools.h"
#include "runtime/ue_plan.h"
#include "wake_points.h"
#include <numeric>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int zeros_at_a_time = 4096;
constexpr double tolerated_error = 0.03, errors_in_a_mean = 16; // samples; measurements
constexpr double stamp_tolerance = 0.01;                        // samples
constexpr double longest_gap_seconds = 10;

// An AP that hears no other starts the count. The others leave that to AP 0 if it is there, and
// wait for different times, so that two of them seldom start one each.
constexpr int frames_before_counting = 100;
constexpr double seconds_for_ap_0 = 1, seconds_between_aps = 0.1;

constexpr int cycles_to_lose_cell = 8, least_slots_to_lose_cell = 32; // of the labelled pilots
constexpr int slots_in_step = 8; // as the tracker's slot_window has it
//! With no link, before an AP takes a lower one's count; the lower one waits for twice as many.
constexpr int frames_before_joining = 200;

int slots_to_lose_cell(const plan& plan)
{
    return std::max(cycles_to_lose_cell * label_cycle(plan), least_slots_to_lose_cell);
}

} // namespace

slot_finder::slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock, std::optional<int> ue)
    : d_plan(ue ? ue_plan(*plan) : std::move(plan)), d_ap(ap), d_width(radio_width(*d_plan, ap)),
      d_ue(ue), d_clock(std::move(clock))
{
    d_clock->reset();
}

device_time slot_finder::index_of(device_time time) const
{
    return device_time{ time.whole, 0 } +
           (time.fraction - d_stamp.fraction + d_rate_error * (time - d_stamp));
}

device_time slot_finder::time_of(device_time index) const
{
    return index +
           (d_stamp.fraction - d_rate_error * static_cast<double>(index.whole - d_stamp.whole));
}

slot_finder::stamp_result slot_finder::restamp(device_time time)
{
    if (d_samples && std::abs(time - time_of({ d_next, 0 })) < stamp_tolerance)
        return stamp_result::expected;
    if (!d_at) {
        const bool has_begun = d_samples.has_value();
        begin(time);
        return has_begun ? stamp_result::gap : stamp_result::expected;
    }
    if (static_cast<double>(std::abs(time.whole - d_next)) >
        longest_gap_seconds * d_plan->sample_rate)
        return stamp_result::jump;
    // The stream starts anew on any tick, so the present slot lies elsewhere between its samples.
    const device_time start = time_of(d_start);
    d_stamp = time;
    d_start = index_of(start);
    d_next = time.whole;
    d_gap = std::max<std::int64_t>(d_next - d_samples->end(), 0);
    if (d_search)
        d_search->restart(d_next);
    return stamp_result::gap;
}

bool slot_finder::fill_gap()
{
    const auto zeros = std::min<std::int64_t>(d_gap, zeros_at_a_time);
    if (zeros > 0)
        d_samples->extend(zeros);
    d_gap -= zeros;
    return zeros > 0;
}

void slot_finder::take(const gr_complex* in, int count)
{
    if (!d_samples)
        begin({ 0, 0 });
    const auto repeated =
        static_cast<int>(std::min<std::int64_t>(d_samples->end() - d_next, count));
    d_samples->append(in + repeated * d_width, count - repeated);
    d_next += count;
    if (d_downlink)
        d_downlink->take(*d_samples, count - repeated);
    if (d_search && !d_new_count)
        look_for_slots(in, count);
}

void slot_finder::begin(device_time time)
{
    const std::int64_t slot_samples = d_plan->slot_samples;
    d_stamp = time;
    d_next = d_listening_since = time.whole;
    d_samples.emplace(d_width, d_next - slot_samples);
    d_samples->extend(slot_samples);
    if (d_plan->beacons)
        return begin_search();
    const std::int64_t slot = (d_next + slot_samples - 1) / slot_samples;
    start_at({ slot, { slot * slot_samples, 0 } });
}

std::int64_t slot_finder::slots_since(std::int64_t index) const
{
    return (d_next - index) / d_plan->slot_samples;
}

//! The network's present slot, if the tracker has spoken of late.
std::optional<std::int64_t> slot_finder::told_slot() const
{
    if (!d_told || slots_since(d_told->index) > least_slots_to_lose_cell)
        return std::nullopt;
    return d_told->slot + slots_since(d_told->index);
}

void slot_finder::begin_search()
{
    if (!d_search)
        d_search.emplace(d_plan, d_ap, d_ue);
    d_search->restart(d_next);
    if (d_ue && !d_has_one_start)
        d_downlink.emplace(*d_plan);
}

void slot_finder::look_for_slots(const gr_complex* in, int count)
{
    const std::int64_t slot_samples = d_plan->slot_samples;
    if (!d_at)
        d_samples->forget_before(d_next - d_search->history_slots() * slot_samples);
    if (const auto found =
            d_search->take(in, count, *d_samples, told_slot(), d_at ? &d_at->plan() : nullptr)) {
        // A radio that has slots ends the present one first.
        const std::int64_t ahead = slots_since(found->index) + (d_at ? 2 : 1);
        d_new_count = { found->slot + ahead, time_of({ found->index + ahead * slot_samples, 0 }) +
                                                 (found->delay - d_clock->front_end_delay() / 2) };
        if (!d_at)
            start_at(*d_new_count);
    } else if (may_start_count()) {
        start_at({ d_plan->first_slot, { d_next, 0 } }, true);
    }
}

bool slot_finder::may_start_count() const
{
    if (d_ap == the_ue || d_has_one_start)
        return d_ap == 0;
    const double seconds = d_ap == 0 ? 0 : seconds_for_ap_0 + seconds_between_aps * d_ap;
    const std::int64_t frame = std::int64_t(d_plan->slot_samples) * d_plan->network.frame_slots;
    return d_next - d_listening_since >
           frames_before_counting * frame + std::llround(seconds * d_plan->sample_rate);
}

//! Two APs may have started a count each, or one may not know the count's highest bits.
void slot_finder::consider_joining(const cell_watch::sighting& seen)
{
    const auto told = told_slot();
    const std::int64_t slot = whole_slot(*d_plan, seen.label.slot, told);
    const auto place = pilot_start(d_at->plan().slot(slot), seen.label.tx);
    if (!told || std::abs(slot - *told) > slots_in_step || !place)
        return;
    const int length = d_plan->slot_samples;
    const double late = seen.sample - *place;
    // The tracker mends what is less than half a slot.
    if (2 * std::abs(late + static_cast<double>(seen.slot - slot) * length) < length)
        return;
    const bool yields = seen.label.tx < d_ap || std::abs(seen.slot - *told) > slots_in_step;
    if (slots_since(d_joined_at) >
        (yields ? 1 : 2) * frames_before_joining * d_at->plan().network.frame_slots)
        d_new_count = { slot + 2, d_clock->slot_start(seen.slot) + (late + 2 * length) };
}

void slot_finder::start_at(slot_start first, bool has_listened)
{
    if (d_at)
        d_plan->recount(first.slot);
    d_at.emplace(d_plan, first.slot);
    d_search.reset();
    d_new_count.reset();
    d_downlink.reset();
    d_joined_at = d_next;
    const auto periodic = periodic_pilot::of(*d_plan);
    if (d_ap == the_ue && (d_plan->beacons || periodic))
        d_timing.emplace(d_plan, d_ue, *d_clock);
    if (d_ue && !d_plan->beacons && !d_has_one_start)
        d_downlink.emplace(*d_plan);
    if (d_ap != the_ue && periodic && !d_has_one_start) {
        d_watch.emplace(d_at->plan(), *periodic, d_ap, has_listened);
        d_clock->set_access(d_watch->allowed());
    }
    d_clock->start(first.slot, first.time.whole, first.time.fraction);
    place_slot();
}

void slot_finder::end_slot()
{
    if (d_new_count)
        return start_at(*d_new_count);
    place_slot();
    if (d_watch)
        d_clock->set_access(d_watch->allowed());
    if (!d_timing || !d_plan->beacons || d_has_one_start)
        return;
    if (d_timing->slots_unheard() == 0) {
        d_search.reset();
        d_downlink.reset();
    } else if (!d_search && d_timing->slots_unheard() >= slots_to_lose_cell(d_at->plan())) {
        begin_search();
    }
}

void slot_finder::place_slot()
{
    d_clock->set_frame_slots(d_at->plan().network.frame_slots);
    d_start = index_of(d_clock->use(radio_clock::side::receive, d_at->slot()));
    d_drift = d_clock->drift() + d_rate_error;
}

device_time slot_finder::read_position() const
{
    const int sample = d_at->sample(),
              middle = sample - sample % resampling_piece + resampling_piece / 2;
    const device_time shifted = d_start + d_drift * middle;
    return { shifted.whole + sample, shifted.fraction };
}

int slot_finder::ready_items() const
{
    if (!d_at)
        return 0;
    const device_time next = read_position();
    return static_cast<int>(std::clamp<std::int64_t>(
        d_samples->end() - next.whole - (next.fraction > 0 ? interpolator::reach : 0), 0,
        std::min(d_at->left_in_slot(), resampling_piece - d_at->sample() % resampling_piece)));
}

int slot_finder::wanted_items() const
{
    if (!d_at)
        return (d_plan->slot_samples + 1) / 2;
    const int items = samples_until_work(*d_at, d_ap, d_clock->lead());
    const device_time end = read_position() + items * (1 + std::max(d_drift, 0.0));
    const int beyond = end.fraction > 0 ? interpolator::reach + 1 : 0;
    return static_cast<int>(
        std::clamp<std::int64_t>(end.whole + beyond - d_next, 1, d_plan->slot_samples));
}

void slot_finder::pass_on(gr_complex* out, int count, const std::function<void()>& written)
{
    const device_time next = read_position();
    if (next.whole - interpolator::reach < d_samples->start())
        std::fill_n(out, count * d_width, 0);
    else
        interpolator(next.fraction).apply(out, d_samples->at(next.whole), d_width, count);
    // Steering may move back.
    d_samples->forget_before(next.whole + count -
                             (d_search ? d_search->history_slots() : 1) * d_plan->slot_samples);

    if (const auto seen = d_watch ? d_watch->take(*d_at, out, count) : std::nullopt;
        seen && d_plan->beacons)
        consider_joining(*seen);
    if (d_watch && d_watch->is_refused()) // the pilots that it hears are another network's
        std::fill_n(out, count * d_width, 0);
    if (written)
        written();
    if (const auto heard = d_timing ? d_timing->take(*d_at, out, count) : std::nullopt)
        steer_clock(heard->slot, -heard->delay);
    d_at->advance(count);
    if (d_at->sample() == 0)
        end_slot();
    d_clock->set_received(d_at->slot(), d_at->sample());
}

void slot_finder::steer_clock(std::int64_t slot, double error)
{
    // A shared clock that proves right is left alone, so that samples pass as they are.
    if (!d_plan->beacons && std::abs(d_mean_error) < tolerated_error)
        d_mean_error += (error - d_mean_error) / errors_in_a_mean;
    else
        d_clock->steer(slot, error, d_ap != the_ue);
}

void slot_finder::steer(const corrections& all)
{
    if (d_ue)
        return;
    d_told = { all.slot, d_next };
    // It cannot hear a network that runs, and a count of its own would only disturb that.
    const auto is_locked = [](const ap_estimate& each) { return each.locked; };
    if (std::count_if(all.aps.begin(), all.aps.end(), is_locked) > 1 ||
        std::count(all.bypassed.begin(), all.bypassed.end(), 1) > 1)
        d_listening_since = d_next;

    // A narrowband UE takes its front end to be like the APs'.
    const std::vector<double>& delays = all.front_end_delays;
    if (!delays.empty())
        d_clock->set_front_end_delay(
            d_ap == the_ue ? std::accumulate(delays.begin(), delays.end(), 0.0) / d_plan->aps()
                           : delays[d_ap]);
    if (d_ap == the_ue || all.timing.empty() || !all.timing[d_ap])
        return;
    steer_clock(all.slot, *all.timing[d_ap]);
    if (std::count(all.timing.begin(), all.timing.end(), std::nullopt) + 1 < d_plan->aps())
        d_joined_at = d_next;
}

cell_status slot_finder::cell() const
{
    cell_status status;
    if (d_watch)
        d_watch->describe(status);
    const int patience = slots_to_lose_cell(*d_plan);
    const auto sighted = d_search ? d_search->newest_pilot() : std::nullopt;
    status.hears_aps = (sighted && slots_since(*sighted) < patience) ||
                       (d_timing && d_timing->has_heard_within(patience));
    status.hears_downlink = d_downlink && d_downlink->hears_symbols();
    return status;
}

} // namespace gr::tddcal
