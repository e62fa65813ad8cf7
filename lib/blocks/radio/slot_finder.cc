// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_finder.h"

#include "core/interpolator.h"
#include "core/pilots/pilot_fit.h"
#include "core/pilots/shared_turn.h"
#include "radio_tools.h"
#include <numeric>
#include <utility>

namespace gr::tddcal {
namespace {

constexpr int zeros_at_a_time = 4096;
constexpr double tolerated_error = 0.03, errors_in_a_mean = 16; // samples; measurements
constexpr double stamp_tolerance = 0.01;                        // samples
constexpr double longest_gap_seconds = 10;
constexpr int frames_before_founding = 100;

} // namespace

slot_finder::slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock)
    : d_plan(std::move(plan)), d_ap(ap), d_width(radio_width(*d_plan, ap)),
      d_clock(std::move(clock)), d_periodic(periodic_pilot::of(*d_plan))
{
    d_clock->reset();
    if (d_periodic)
        d_search.emplace(*d_periodic, d_plan->slot_samples);
    else
        d_beacons.emplace(*d_plan);
    if (d_periodic && ap == the_ue)
        d_strays.emplace(*d_periodic, d_plan->slot_samples);
}

void slot_finder::act_as_ue(int ue)
{
    d_advance = std::make_unique<timing_advance>(*d_plan, ue);
    if (!d_plan->ofdm->knows_schedule())
        d_cell = std::make_unique<cell_search>(*d_plan, ue);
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
        begin(time);
        return stamp_result::expected;
    }
    if (static_cast<double>(std::abs(time.whole - d_next)) >
        longest_gap_seconds * d_plan->sample_rate)
        return stamp_result::jump;
    // The stream starts anew on any tick, so the present slot lies elsewhere between its samples.
    const device_time slot_start = time_of(d_start);
    d_stamp = time;
    d_start = index_of(slot_start);
    d_next = time.whole;
    d_gap = std::max<std::int64_t>(d_next - d_samples->end(), 0);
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
    if (!d_at)
        look_for_slots(in, count);
}

void slot_finder::begin(device_time time)
{
    const std::int64_t slot_samples = d_plan->slot_samples;
    d_stamp = time;
    d_next = d_listening_since = time.whole;
    d_samples.emplace(d_width, d_next - slot_samples);
    d_samples->extend(slot_samples);
    forget_spurs();
    d_search ? d_search->restart(d_next) : d_beacons->restart(d_next);
    if (!d_plan->beacons) {
        const std::int64_t slot = (d_next + slot_samples - 1) / slot_samples;
        start_at(slot, { slot * slot_samples, 0 });
    }
}

std::optional<beacon_finder::sighting> slot_finder::search(const gr_complex* in, int count)
{
    if (d_beacons)
        return d_beacons->search(in, count, d_width);
    for (const auto& seen : d_search->search(in, count, d_width)) {
        const auto since_first = static_cast<std::uint32_t>(seen.label.slot - d_plan->first_slot);
        return beacon_finder::sighting{ seen.label.tx, d_plan->first_slot + since_first, seen.index,
                                        seen.delay };
    }
    return std::nullopt;
}

void slot_finder::look_for_slots(const gr_complex* in, int count)
{
    const std::int64_t slot_samples = d_plan->slot_samples;
    d_samples->forget_before(d_next - (d_cell ? cell_search::kept_slots : 1) * slot_samples);
    const auto seen = search(d_spurs ? d_spurs->clean(in, count) : in, count);
    if (const auto place = seen ? place_of(*seen) : std::nullopt) {
        const std::int64_t start = seen->index - *place,
                           ahead = (d_next - start) / slot_samples + 1;
        return start_at(seen->slot + ahead, time_of({ start + ahead * slot_samples, 0 }) +
                                                (seen->delay - d_clock->front_end_delay() / 2));
    }
    const std::int64_t patience =
        frames_before_founding * slot_samples * d_plan->network.frame_slots;
    if (d_ap == 0 && (d_founds_at_once || d_next - d_listening_since > patience))
        start_at(d_plan->first_slot, { d_next, 0 });
}

//! Where in its slot that pilot starts.
std::optional<int> slot_finder::place_of(const beacon_finder::sighting& seen)
{
    if (d_cell)
        return d_cell->place_of(*d_samples, seen.index, seen.slot);
    const slot_cursor there(d_plan, seen.slot);
    for (const pilot& sent : there.periods().pilots) {
        if (sent.tx == seen.tx && !there.periods().sounding)
            return sent.start;
    }
    return std::nullopt;
}

void slot_finder::start_at(std::int64_t slot, device_time time)
{
    d_at.emplace(d_plan, slot);
    forget_spurs();
    if (d_ap == the_ue && d_plan->ofdm && d_periodic)
        d_mean_delay.emplace(d_periodic->tones());
    d_clock->start(slot, time.whole, time.fraction);
    place_slot();
}

void slot_finder::forget_spurs()
{
    if (d_plan->ofdm)
        d_spurs.emplace(*d_plan, d_ap == the_ue ? std::nullopt : std::optional(d_ap));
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

void slot_finder::pass_on(gr_complex* out, int count, const std::function<void()>& written)
{
    const device_time next = read_position();
    if (next.whole - interpolator::reach < d_samples->start())
        std::fill_n(out, count * d_width, 0);
    else
        interpolator(next.fraction).apply(out, d_samples->at(next.whole), d_width, count);
    d_samples->forget_before(next.whole + count - d_plan->slot_samples); // steering may move back

    if (written)
        written();
    if (d_ap == the_ue && (d_plan->beacons || d_periodic))
        follow_pilots(d_spurs ? d_spurs->clean(*d_at, out, count) : out, count);
    d_at->advance(count);
    if (d_at->sample() == 0)
        place_slot();
    d_clock->set_received(d_at->slot(), d_at->sample());
}

std::optional<double> slot_finder::delay_of(const pilot& sent)
{
    const gr_complex* window = &d_heard[sent.start - d_plan->delay_margin];
    if (d_periodic) {
        const auto heard = d_periodic->measure(window, { sent.tx, d_at->slot() }, 0);
        return heard ? std::optional(heard->delay) : std::nullopt;
    }
    const auto fitted = fit_delayed_pilot(window, sent.sequence, d_plan->delay_margin);
    return fitted && is_clear(*fitted, sent.length()) ? std::optional(fitted->delay) : std::nullopt;
}

std::optional<mean_delay::estimate> slot_finder::mean_delay_of(const std::vector<pilot>& pilots)
{
    const plan& now = d_at->plan();
    const std::int64_t slot = d_at->slot();
    for (const pilot& sent : pilots) {
        if (const auto turn = shared_turn::of(now, *d_periodic, slot, sent);
            turn && turn->labelled != sent.tx)
            continue;
        if (const auto heard =
                d_periodic->measure(&d_heard[sent.start - now.delay_margin], { sent.tx, slot }, 0))
            d_mean_delay->add(sent.tx, slot, *heard);
    }
    return d_mean_delay->until(
        slot, now.ofdm->shares_turns ? now.aps() : 1, [&](std::int64_t then) {
            return d_clock->used(radio_clock::side::receive, then) - d_clock->slot_start(then);
        });
}

//! How late a UE hears a slot's pilots.
std::optional<mean_delay::estimate> slot_finder::delay_of(const std::vector<pilot>& pilots)
{
    if (d_mean_delay)
        return mean_delay_of(pilots);
    // The last pilots of a slot are the furthest from the UE's own burst.
    for (auto sent = pilots.rbegin(); sent != pilots.rend(); ++sent) {
        if (const auto delay = delay_of(*sent))
            return mean_delay::estimate{ d_at->slot(), *delay };
    }
    return std::nullopt;
}

void slot_finder::follow_pilots(const gr_complex* items, int count)
{
    d_heard.resize(d_plan->slot_samples);
    std::copy_n(items, count, &d_heard[d_at->sample()]);
    if (d_strays)
        d_strays->take(*d_at, items, 1, count);
    if (d_advance && count == d_at->left_in_slot())
        follow_advance();
    const slot_plan& slot = d_at->periods();
    if (count < d_at->left_in_slot() || (!d_cell && (slot.sounding || slot.pilots.empty())))
        return;

    const auto strays =
        d_strays ? std::exchange(d_strays->found, {}) : std::vector<stray_finder::stray>{};
    if (const auto found = d_cell ? delay_of(d_cell->pilots_in(d_heard.data(), d_at->slot()))
                                  : delay_of(slot.pilots))
        return steer_clock(found->slot, -found->delay);
    if (d_strays)
        d_strays->search_for(2 * d_at->plan().network.frame_slots + 2);
    if (!strays.empty())
        steer_clock(strays.back().slot, -strays.back().delay);
}

void slot_finder::follow_advance()
{
    const std::int64_t slot = d_at->slot();
    d_advance->take(slot, d_at->periods(), d_heard.data(),
                    d_clock->used(radio_clock::side::receive, slot) -
                        d_clock->used(radio_clock::side::transmit, slot));
    const double guess = d_clock->front_end_delay();
    d_clock->set_timing_advance(d_advance->samples(guess) - guess);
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
    // Unless it finds otherwise, a UE takes its front end to be like the APs'.
    const std::vector<double>& delays = all.front_end_delays;
    if (!delays.empty())
        d_clock->set_front_end_delay(
            d_ap == the_ue ? std::accumulate(delays.begin(), delays.end(), 0.0) / d_plan->aps()
                           : delays[d_ap]);
    if (d_ap != the_ue && !all.timing.empty() && all.timing[d_ap])
        steer_clock(all.slot, *all.timing[d_ap]);
}

} // namespace gr::tddcal
