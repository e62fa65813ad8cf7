// SPDX-License-Identifier: GPL-3.0-or-later
#include "ue_timing.h"

#include "core/pilots/pilot_fit.h"

#include <utility>

namespace gr::tddcal {

ue_timing::ue_timing(plan::sptr plan, std::optional<int> ue, radio_clock& clock)
    : d_plan(std::move(plan)), d_clock(clock), d_periodic(periodic_pilot::of(*d_plan)),
      d_heard(d_plan->slot_samples)
{
    if (d_periodic)
        d_mistimed.emplace(*d_periodic, d_plan->slot_samples,
                           ue ? d_plan->ofdm->pilot_places : std::vector<int>());
    if (!d_plan->ofdm)
        return;
    d_spurs.emplace(*d_plan, std::nullopt);
    if (d_periodic)
        d_mean_delay.emplace(d_periodic->tones());
    if (!ue)
        return;
    d_advance = std::make_unique<timing_advance>(*d_plan, *ue);
    d_cell = std::make_unique<cell_search>(*d_plan, *ue);
}

std::optional<mean_delay::estimate>
ue_timing::take(const slot_cursor& at, const gr_complex* items, int count)
{
    items = d_spurs ? d_spurs->clean(at, items, count) : items;
    std::copy_n(items, count, &d_heard[at.sample()]);
    if (d_mistimed)
        d_mistimed->take(at, items, 1, count);
    if (count < at.left_in_slot())
        return std::nullopt;
    ++d_unheard;
    if (d_unseen)
        ++*d_unseen;
    // The beams of a UE that is silent are another's.
    if (d_advance && d_clock.allowed() == radio_clock::access::send)
        follow_advance(at);
    const slot_plan& slot = at.periods();
    if (!d_cell && (slot.sounding || slot.pilots.empty()))
        return std::nullopt;

    const auto mistimed = d_mistimed ? std::exchange(d_mistimed->found, {})
                                     : std::vector<mistimed_pilots::sighting>{};
    if (const auto found = d_cell ? delay_of(at, d_cell->pilots_in(d_heard.data(), at.slot()))
                                  : delay_of(at, slot.pilots)) {
        d_unseen = d_unheard = 0;
        return found;
    }
    if (d_mistimed)
        d_mistimed->search_for(2 * at.plan().network.frame_slots + 2);
    if (mistimed.empty())
        return std::nullopt;
    d_unseen = 0;
    return mean_delay::estimate{ mistimed.back().slot, mistimed.back().delay };
}

void ue_timing::follow_advance(const slot_cursor& at)
{
    d_advance->take(at.slot(), at.periods(), d_heard.data(),
                    d_clock.used(radio_clock::side::receive, at.slot()) -
                        d_clock.used(radio_clock::side::transmit, at.slot()));
    const double guess = d_clock.front_end_delay();
    d_clock.set_timing_advance(d_advance->samples(guess) - guess);
}

std::optional<double> ue_timing::delay_of(const slot_cursor& at, const pilot& sent)
{
    const gr_complex* window = &d_heard[sent.start - d_plan->delay_margin];
    if (d_periodic) {
        const auto heard = d_periodic->measure(window, { sent.tx, at.slot() }, 0);
        return heard ? std::optional(heard->delay) : std::nullopt;
    }
    const auto fitted = fit_delayed_pilot(window, sent.sequence, d_plan->delay_margin);
    return fitted && is_clear(*fitted, sent.length()) ? std::optional(fitted->delay) : std::nullopt;
}

std::optional<mean_delay::estimate> ue_timing::delay_of(const slot_cursor& at,
                                                        const std::vector<pilot>& pilots)
{
    if (d_mean_delay)
        return mean_delay_of(at, pilots);
    // The last pilots of a slot are the furthest from the UE's own burst.
    for (auto sent = pilots.rbegin(); sent != pilots.rend(); ++sent) {
        if (const auto delay = delay_of(at, *sent))
            return mean_delay::estimate{ at.slot(), *delay };
    }
    return std::nullopt;
}

std::optional<mean_delay::estimate> ue_timing::mean_delay_of(const slot_cursor& at,
                                                             const std::vector<pilot>& pilots)
{
    const plan& now = at.plan();
    const std::int64_t slot = at.slot();
    for (const pilot& sent : pilots) {
        if (const auto heard =
                d_periodic->measure(&d_heard[sent.start - now.delay_margin], { sent.tx, slot }, 0))
            d_mean_delay->add(sent.tx, slot, *heard);
    }
    return d_mean_delay->until(
        slot, now.ofdm->simultaneous_pilots ? now.aps() : 1, [&](std::int64_t then) {
            return d_clock.used(radio_clock::side::receive, then) - d_clock.slot_start(then);
        });
}

} // namespace gr::tddcal
