// SPDX-License-Identifier: GPL-3.0-or-later
#include "agc.h"

#include "core/decibels.h"
#include "core/kernels.h"
#include "core/zeros.h"

#include <algorithm>
#include <cmath>

namespace gr::tddcal {
namespace {

// Beyond the host's own latency. An N310 takes some milliseconds to set a gain.
constexpr double usual_command_s = 0.008;
// A step that the levels do not show is taken as made by then.
constexpr double slowest_command_s = 0.1;

// A step costs an AP its lock, so it learns to wait longer for a strong UE's return than a UE does.
constexpr double first_hang_s = 0.5, ap_longest_hang_s = 60, ue_longest_hang_s = 2;

//! The order leaves once the gap's first slot has ended.
int gap_for(const plan& plan, double command_s)
{
    return 1 + plan.latency + static_cast<int>(std::ceil(command_s / plan.slot_seconds()));
}

int hang_for(const plan& plan, double seconds)
{
    return static_cast<int>(
        std::clamp(seconds / plan.slot_seconds(), 2.0 * plan.network.frame_slots, 1e8));
}

} // namespace

agc::agc(const plan& plan, std::optional<int> ap, gain_range range, float full_scale)
    : d_ap(ap), d_antennas(ap ? plan.antennas : 1), d_slot_samples(plan.slot_samples),
      d_shortest_gap(gap_for(plan, usual_command_s)),
      d_longest_gap(gap_for(plan, slowest_command_s)), d_first_gain_db(range.present),
      d_full_scale(full_scale), d_meter(d_antennas, full_scale),
      d_rule(range,
             { plan.network.frame_slots, hang_for(plan, first_hang_s),
               hang_for(plan, ap ? ap_longest_hang_s : ue_longest_hang_s) })
{
}

void agc::listen(const gr_complex* items, int count)
{
    while (count > 0) {
        const int piece = std::min(count, d_slot_samples - d_listened);
        d_meter.take(items, piece, true);
        d_listened = (d_listened + piece) % d_slot_samples;
        if (d_listened == 0)
            end_slot();
        items += piece * d_antennas;
        count -= piece;
    }
}

void agc::pass(const slot_cursor& at, gr_complex* items, int count)
{
    const int first = at.sample(), end = first + count;
    for (const period& each : d_ap ? at.periods().of(*d_ap) : at.periods().normal) {
        const int from = std::max(each.start, first), to = std::min(each.end(), end);
        // A wideband AP hears only itself in its downlink, which is most of a slot.
        if (from < to && !(d_ap && at.plan().ofdm && ap_sends(each.kind)))
            d_meter.take(items + (from - first) * d_antennas, to - from,
                         d_ap ? ap_listens(each.kind) : ap_sends(each.kind));
    }
    if (is_blanking()) {
        write_zeros(items, count * d_antennas);
    } else if (d_scale != 1) {
        const gr_complex factor = d_scale;
        kernels::scale_items(items, items, &factor, count * d_antennas, 1);
    }
    if (end == d_slot_samples)
        end_slot();
}

void agc::end_slot()
{
    const levels heard = d_meter.read();
    if (!is_blanking()) {
        const double before_db = gain_db();
        if (d_rule.decide(heard)) {
            d_gap_slots = 0;
            d_has_stepped = true;
            if (gain_db() < before_db && d_noise_floor == 0)
                d_noise_floor =
                    std::max<float>(heard.floor.value_or(1), power_of(rounding_floor_dbfs)) *
                    std::norm(d_scale * d_full_scale);
            d_scale = static_cast<float>(amplitude_of(d_first_gain_db - gain_db()));
        }
        return;
    }
    const int slots = ++*d_gap_slots;
    if (slots == 1)
        d_order = gain_db();
    if (slots >= d_longest_gap || (slots >= d_shortest_gap && d_rule.shows_step(heard)))
        d_gap_slots.reset();
}

} // namespace gr::tddcal
