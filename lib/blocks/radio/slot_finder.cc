// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_finder.h"

#include "core/interpolator.h"
#include "core/pilot_fit.h"
#include "radio_tools.h"

namespace gr::tddcal {
namespace {

constexpr int zeros_at_a_time = 4096;
constexpr int kept_samples = 256; // for steering to move a slot back into
constexpr double longest_gap_seconds = 10;
constexpr int frames_before_founding = 100;

} // namespace

slot_finder::slot_finder(plan::sptr plan, int ap, radio_clock::sptr clock)
    : d_plan(std::move(plan)), d_ap(ap), d_width(radio_width(*d_plan, ap)),
      d_clock(std::move(clock)), d_beacons(*d_plan)
{
    d_clock->reset();
}

slot_finder::stamp_result slot_finder::restamp(device_time time)
{
    const std::int64_t stamp = (time + 0.5).whole;
    if (!d_samples || (!d_at && stamp != d_next))
        begin(stamp);
    if (stamp == d_next)
        return stamp_result::expected;
    if (static_cast<double>(std::abs(stamp - d_next)) > longest_gap_seconds * d_plan->sample_rate)
        return stamp_result::jump;
    d_next = stamp;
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
        begin(0);
    const auto repeated =
        static_cast<int>(std::min<std::int64_t>(d_samples->end() - d_next, count));
    d_samples->append(in + repeated * d_width, count - repeated);
    d_next += count;
    if (!d_at)
        look_for_slots(in, count);
}

void slot_finder::begin(std::int64_t time)
{
    d_next = d_listening_since = time;
    d_samples.emplace(d_width, time - kept_samples);
    d_samples->extend(kept_samples);
    d_beacons.restart(time);
    if (!d_plan->beacons) {
        const std::int64_t slot = (time + d_plan->slot_samples - 1) / d_plan->slot_samples;
        start_at(slot, slot * d_plan->slot_samples, 0);
    }
}

void slot_finder::look_for_slots(const gr_complex* in, int count)
{
    d_samples->forget_before(d_next - kept_samples);
    const std::int64_t slot_samples = d_plan->slot_samples;
    if (const auto seen = d_beacons.search(in, count, d_width)) {
        const slot_cursor there(d_plan, seen->slot);
        for (const pilot& sent : there.periods().pilots) {
            if (sent.tx != seen->tx || there.periods().sounding)
                continue;
            const std::int64_t start = seen->index - sent.start,
                               ahead = (d_next - start) / slot_samples + 1;
            return start_at(seen->slot + ahead, start + ahead * slot_samples, seen->delay);
        }
    }
    if (d_ap == 0 && d_next - d_listening_since >
                         frames_before_founding * slot_samples * d_plan->network.frame_slots)
        start_at(d_plan->first_slot, d_next, 0);
}

void slot_finder::start_at(std::int64_t slot, std::int64_t whole, double offset)
{
    d_at.emplace(d_plan, slot);
    d_clock->start(slot, whole, offset);
    place_slot();
}

void slot_finder::place_slot()
{
    d_start = d_clock->use(radio_clock::side::receive, d_at->slot());
    d_drift = d_clock->drift();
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

void slot_finder::pass_on(gr_complex* out, int count)
{
    const device_time next = read_position();
    if (next.whole - interpolator::reach < d_samples->start())
        std::fill_n(out, count * d_width, 0);
    else
        interpolator(next.fraction).apply(out, d_samples->at(next.whole), d_width, count);
    d_samples->forget_before(next.whole + count - kept_samples);

    if (d_ap == the_ue && d_plan->beacons) {
        d_heard.resize(d_plan->slot_samples);
        std::copy_n(out, count, &d_heard[d_at->sample()]);
        if (count == d_at->left_in_slot())
            follow_pilots();
    }
    d_at->advance(count);
    if (d_at->sample() == 0)
        place_slot();
    d_clock->set_received(d_at->slot(), d_at->sample());
}

//! The last pilots of a slot are the furthest from the UE's own burst.
void slot_finder::follow_pilots()
{
    const slot_plan& slot = d_at->periods();
    const int margin = d_plan->delay_margin;
    for (auto sent = slot.pilots.rbegin(); !slot.sounding && sent != slot.pilots.rend(); ++sent) {
        const auto fitted =
            fit_delayed_pilot(&d_heard[sent->start - margin], sent->sequence, margin);
        if (fitted && is_clear(*fitted, sent->length()))
            return d_clock->steer(d_at->slot(), -fitted->delay);
    }
}

void slot_finder::steer(const corrections& all)
{
    if (d_ap != the_ue && !all.timing.empty() && all.timing[d_ap])
        d_clock->steer(all.slot, *all.timing[d_ap]);
}

} // namespace gr::tddcal
