// SPDX-License-Identifier: GPL-3.0-or-later
#include "open_loop_power.h"

#include "cell_search.h"
#include "core/decibels.h"
#include "core/packets/power_control.h"
#include "sounding.h"
#include "spur_canceller.h"

namespace gr::tddcal {
namespace {

// Against a floor, which reads some 3 dB under the noise. So a link's closed loop wants a little
// less.
constexpr double open_loop_snr_db = 35;
constexpr double fading_db_per_s = 10; // the nearest of 32 APs sends a label every 80 ms
constexpr float uneven_noise = 6;
constexpr int least_starting_slots = 4;

} // namespace

open_loop_power::open_loop_power(const plan& plan) : d_plan(plan), d_form(periodic_pilot::of(plan))
{
    if (d_form)
        d_windows.assign(plan.ofdm->pilot_places.size(), std::vector<gr_complex>(d_form->window()));
    d_backoff_db = d_windows.empty() ? 0 : most_backoff_db;
}

void open_loop_power::take(const slot_cursor& at, const gr_complex* items, int count)
{
    if (d_windows.empty() || at.periods().pilots.empty())
        return;
    const int first = at.sample(), end = first + count;
    const auto [quiet_start, quiet_end] = quiet_span(at, true);
    if (const int from = std::max(quiet_start, first), to = std::min(quiet_end, end); from < to)
        d_quiet.take(items + (from - first), to - from, true);
    for (std::size_t i = 0; i < d_windows.size(); ++i) {
        const int start = d_plan.ofdm->pilot_places[i] - d_form->margin();
        const int from = std::max(start, first), to = std::min(start + d_form->window(), end);
        if (from < to)
            std::copy_n(items + (from - first), to - from, &d_windows[i][from - start]);
    }
    if (end == d_plan.slot_samples)
        end_slot(at.slot());
}

void open_loop_power::end_slot(std::int64_t slot)
{
    const levels quiet = d_quiet.read();
    const auto is_blank = [](const auto& window) { return window.back() == 0.0F; };
    if (std::all_of(d_windows.begin(), d_windows.end(), is_blank)) // a gain step's gap
        return;
    const bool is_starting = d_slots_heard < d_plan.aps() + least_starting_slots;
    d_slots_heard += is_starting;

    // Noise is even. What is not is a burst, or lies under the converter's rounding.
    if (quiet.floor && *quiet.floor < quiet.loudest && quiet.loudest < uneven_noise * *quiet.floor)
        d_noise = *quiet.floor;
    const double noise = d_first_noise > 0 ? d_first_noise : d_noise;
    if (noise == 0) {
        d_backoff_db = d_slots_heard < least_starting_slots ? d_backoff_db : 0;
        return;
    }
    const auto snr_db = [&](double power) {
        return decibels(power / noise / d_plan.ofdm->downlink_to_uplink_power);
    };
    d_snr_db -= fading_db_per_s * d_plan.slot_seconds();
    for (const std::vector<gr_complex>& window : d_windows) {
        const double loudness_db = snr_db(energy(window.data(), window.size()) / window.size());
        if (!(loudness_db > open_loop_snr_db))
            continue;
        d_first_snr_db = std::max(d_first_snr_db, loudness_db);
        if (const auto heard = labelled_pilot_at(*d_form, &window[d_form->margin()], slot))
            d_snr_db = std::max(d_snr_db, snr_db(heard->power));
    }
    const double full_db = is_starting ? d_first_snr_db : d_snr_db;
    d_backoff_db = stepped_backoff_db(d_backoff_db, full_db - open_loop_snr_db);
}

} // namespace gr::tddcal
