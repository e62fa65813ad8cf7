// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_search.h"

#include "radio_tools.h"

namespace gr::tddcal {

std::int64_t whole_slot(const plan& plan, std::int64_t carried, std::optional<std::int64_t> near)
{
    const std::int64_t nearest = near ? *near + static_cast<std::int32_t>(carried - *near) : -1;
    return nearest >= 0 ? nearest
                        : plan.first_slot + static_cast<std::uint32_t>(carried - plan.first_slot);
}

std::optional<int> pilot_start(const slot_plan& slot, int tx)
{
    for (const pilot& sent : slot.pilots) {
        if (sent.tx == tx && !slot.sounding)
            return sent.start;
    }
    return std::nullopt;
}

slot_search::slot_search(plan::sptr plan, int ap, std::optional<int> ue)
    : d_plan(std::move(plan)), d_ap(ap)
{
    if (const auto form = periodic_pilot::of(*d_plan))
        d_pilots.emplace(*form, d_plan->slot_samples);
    else
        d_beacons.emplace(*d_plan);
    if (ue)
        d_cell = std::make_unique<cell_search>(*d_plan, *ue);
}

void slot_search::restart(std::int64_t index)
{
    if (d_plan->ofdm)
        d_spurs.emplace(*d_plan, d_ap == the_ue ? std::nullopt : std::optional(d_ap));
    d_pilots ? d_pilots->restart(index) : d_beacons->restart(index);
}

std::optional<beacon_finder::sighting> slot_search::sight(const gr_complex* in, int count)
{
    const int width = radio_width(*d_plan, d_ap);
    if (d_beacons)
        return d_beacons->search(in, count, width);
    for (const auto& seen : d_pilots->search(in, count, width))
        return beacon_finder::sighting{ seen.label.tx, seen.label.slot, seen.index, seen.delay };
    return std::nullopt;
}

std::optional<slot_search::found> slot_search::take(const gr_complex* in,
                                                    int count,
                                                    sample_buffer& samples,
                                                    std::optional<std::int64_t> near,
                                                    const plan* in_force)
{
    const auto seen = sight(d_spurs ? d_spurs->clean(in, count) : in, count);
    if (!seen)
        return std::nullopt;
    d_newest_pilot = seen->index;
    const std::int64_t slot = whole_slot(*d_plan, seen->slot, near);
    const auto place = d_cell     ? d_cell->place_of(samples, seen->index, slot)
                       : in_force ? pilot_start(in_force->slot(slot), seen->tx)
                                  : pilot_start(slot_cursor(d_plan, slot).periods(), seen->tx);
    return place ? std::optional(found{ slot, seen->index - *place, seen->delay }) : std::nullopt;
}

} // namespace gr::tddcal
